# Needs the Dask operator, the image in a place that the cluster can pull from, and a secret with the store's keys:
#   kubectl create secret generic enersweep-store --from-env-file=store.env
apiVersion: kubernetes.dask.org/v1
kind: DaskCluster
metadata:
  name: enersweep
spec:
  worker:
    replicas: 2
    spec:
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true}
      containers:
        - name: worker
          image: enersweep:0.1.0
          args: [dask, worker, --name, $(DASK_WORKER_NAME), --nthreads, "1", --memory-limit, 2GB]
          envFrom:
            - secretRef: {name: enersweep-store}
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {memory: 2Gi}
  scheduler:
    spec:
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true}
      containers:
        - name: scheduler
          image: enersweep:0.1.0
          args: [dask, scheduler]
          ports:
            - {name: tcp-comm, containerPort: 8786, protocol: TCP}
            - {name: http-dashboard, containerPort: 8787, protocol: TCP}
          readinessProbe:
            httpGet: {port: http-dashboard, path: /health}
    service:
      type: ClusterIP
      selector: {dask.org/cluster-name: enersweep, dask.org/component: scheduler}
      ports:
        - {name: tcp-comm, port: 8786, protocol: TCP, targetPort: tcp-comm}
        - {name: http-dashboard, port: 8787, protocol: TCP, targetPort: http-dashboard}
---
apiVersion: kubernetes.dask.org/v1
kind: DaskAutoscaler
metadata:
  name: enersweep
spec: {cluster: enersweep, minimum: 2, maximum: 100}
---
# Whoever reaches a Dask scheduler can run code on its workers, so only these pods may.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: enersweep
spec:
  podSelector:
    matchLabels: {dask.org/cluster-name: enersweep}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {dask.org/cluster-name: enersweep}
        - podSelector:
            matchLabels: {app.kubernetes.io/name: enersweep}
        - namespaceSelector: {}
          podSelector:
            matchLabels: {app.kubernetes.io/name: dask-kubernetes-operator}
