# Needs the Dask operator. The secret windcloud-store holds the AWS_ variables.
apiVersion: kubernetes.dask.org/v1
kind: DaskCluster
metadata:
  name: windcloud
spec:
  scheduler:
    spec:
      automountServiceAccountToken: false
      securityContext: &pod-security
        runAsNonRoot: true
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: scheduler
          image: windcloud:local
          args: [dask, scheduler, --host, 0.0.0.0, --port, "8786", --no-dashboard, --dashboard-address, "0.0.0.0:8787"]
          securityContext: &container-security
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
          ports:
            - { name: tcp-comm, containerPort: 8786, protocol: TCP }
            - { name: http-dashboard, containerPort: 8787, protocol: TCP }
          readinessProbe:
            httpGet: { port: http-dashboard, path: /health }
          resources:
            requests: { cpu: 250m, memory: 1Gi }
            limits: { memory: 2Gi }
    service:
      type: ClusterIP
      selector:
        dask.org/cluster-name: windcloud
        dask.org/component: scheduler
      ports:
        - { name: tcp-comm, port: 8786, targetPort: tcp-comm, protocol: TCP }
        - { name: http-dashboard, port: 8787, targetPort: http-dashboard, protocol: TCP }
  worker:
    replicas: 2
    spec:
      automountServiceAccountToken: false
      securityContext: *pod-security
      containers:
        - name: worker
          image: windcloud:local
          # The operator sets both variables.
          args: [dask, worker, $(DASK_SCHEDULER_ADDRESS), --host, 0.0.0.0, --nthreads, "1", --memory-limit, 3GB, --no-dashboard, --dashboard-address, "127.0.0.1:0", --name, $(DASK_WORKER_NAME)]
          securityContext: *container-security
          envFrom:
            - secretRef: { name: windcloud-store }
          resources:
            requests: { cpu: "1", memory: 3Gi }
            limits: { memory: 3Gi }
