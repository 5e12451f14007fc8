# Serves a nightly run. The secret enersweep-prefect holds PREFECT_API_URL, and the server's key or password.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: enersweep-state  # downloaded weather and the cache of grids
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 50Gi}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: enersweep-schedule
spec:
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {app.kubernetes.io/name: enersweep}
  template:
    metadata:
      labels: {app.kubernetes.io/name: enersweep}
    spec:
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true, fsGroup: 10001}
      volumes:
        - name: state
          persistentVolumeClaim: {claimName: enersweep-state}
      containers:
        - name: schedule
          image: enersweep:0.1.0
          args:
            - enersweep
            - schedule
            - morocco-national
            - --cron=0 2 * * *
            - --out=s3://your-bucket/morocco-national
            - --scheduler=tcp://enersweep-scheduler:8786
          volumeMounts:
            - {name: state, mountPath: /state}
          envFrom:
            - secretRef: {name: enersweep-store}
            - secretRef: {name: enersweep-prefect}
          resources:
            requests: {cpu: 500m, memory: 2Gi}
            limits: {memory: 4Gi}
