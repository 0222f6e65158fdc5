# Set the image, and then:
#   kubectl create secret generic fmmd --from-literal=token="$(openssl rand -hex 32)"
#   kubectl apply -f deploy/kubernetes.yaml
#
# Each replica has its own plans. Affinity keeps a client with the replica that has them; on another,
# the clients would only create them again.
apiVersion: v1
kind: Service
metadata:
  name: fmmd
spec:
  selector:
    app.kubernetes.io/name: fmmd
  sessionAffinity: ClientIP
  ports:
    - {name: http, port: 8642, targetPort: http}
---
# Gives each replica a name of its own, as in fmmd-0.fmmd-replicas.
apiVersion: v1
kind: Service
metadata:
  name: fmmd-replicas
spec:
  clusterIP: None
  selector:
    app.kubernetes.io/name: fmmd
  ports:
    - {name: http, port: 8642, targetPort: http}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: fmmd
spec:
  serviceName: fmmd-replicas
  replicas: 2
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      app.kubernetes.io/name: fmmd
  template:
    metadata:
      labels:
        app.kubernetes.io/name: fmmd
    spec:
      automountServiceAccountToken: false
      # Links would set FMMD_ variables of their own.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 660
      securityContext:
        runAsNonRoot: true
        runAsUser: 8642
        runAsGroup: 8642
        fsGroup: 8642
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: fmmd
          image: fmmd:0.2.0
          ports:
            - {name: http, containerPort: 8642}
          env:
            - {name: FMMD_TOKEN_FILE, value: /run/secrets/fmmd/token}
            - {name: FMMD_MAX_MEMORY, value: 7G}
            - {name: FMMD_MAX_CACHE, value: 10G}
          # The number of threads follows the limit on processors.
          resources:
            requests: {cpu: "4", memory: 8Gi}
            limits: {cpu: "4", memory: 8Gi}
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: state, mountPath: /var/lib/fmmd}
            - {name: token, mountPath: /run/secrets/fmmd, readOnly: true}
      volumes:
        - name: token
          secret: {secretName: fmmd, defaultMode: 288} # 0440
  volumeClaimTemplates:
    - metadata:
        name: state
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 16Gi}
