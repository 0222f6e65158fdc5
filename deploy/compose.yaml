# docker compose -f deploy/compose.yaml up --detach
# docker compose -f deploy/compose.yaml exec fmmd cat /var/lib/fmmd/token
services:
  fmmd:
    image: fmmd
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    ports:
      - 127.0.0.1:8642:8642
    volumes:
      - state:/var/lib/fmmd
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped
    # A stop finishes running work, which --max-seconds bounds, and then writes the cache.
    stop_grace_period: 11m

volumes:
  state:
