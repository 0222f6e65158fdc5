# Build from the top of the source: docker build -f deploy/Dockerfile -t fmmd .
# BASE may be an image of Debian 12, Ubuntu 22.04 or later.
ARG BASE=debian:bookworm-slim

FROM ${BASE} AS build
COPY scripts/deps /source/scripts/deps
RUN /source/scripts/deps build
COPY . /source
WORKDIR /source
# There is no -march: the code for each instruction set is compiled apart, and chosen at run time.
RUN autoreconf --force --install >/dev/null \
 && mkdir /build && cd /build \
 && /source/configure --quiet --without-mpi CFLAGS=-O2 \
 && make --silent --jobs="$(nproc)" fmmd fmmctl \
 && install --strip -D --target-directory=/out/bin fmmd fmmctl \
 && install /source/deploy/with-token /out/bin \
 && /source/deploy/needed-packages /out/bin/fmmd /out/bin/fmmctl >/packages

FROM ${BASE}
COPY --from=build /packages /usr/local/share/fmmd/packages
RUN apt-get -qq update \
 && DEBIAN_FRONTEND=noninteractive xargs --arg-file=/usr/local/share/fmmd/packages \
        apt-get -qq install --yes --no-install-recommends >/dev/null \
 && apt-get clean && rm -rf /var/lib/apt/lists/* \
 && install --directory --owner=8642 --group=8642 --mode=700 /var/lib/fmmd
COPY --from=build /out/bin /usr/local/bin
COPY LICENSE /usr/local/share/fmmd/

# It writes only to the volume, so the root may be read-only.
USER 8642:8642
VOLUME /var/lib/fmmd
ENV FMMD_LISTEN=0.0.0.0:8642 FMMD_CACHE_DIR=/var/lib/fmmd/cache
EXPOSE 8642
HEALTHCHECK --interval=30s --timeout=10s --start-period=5s CMD ["fmmctl", "ping"]
ENTRYPOINT ["with-token"]
CMD ["fmmd"]
