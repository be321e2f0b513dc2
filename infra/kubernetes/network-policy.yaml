# Dask runs whatever it is sent, so only the cluster itself, the flows and the operator may reach it.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: windcloud-dask
spec:
  podSelector:
    matchLabels: { dask.org/cluster-name: windcloud }
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: { dask.org/cluster-name: windcloud }
        - podSelector:
            matchLabels: { app.kubernetes.io/name: windcloud-prefect-worker }
        - namespaceSelector:
            matchLabels: { kubernetes.io/metadata.name: dask-operator }
