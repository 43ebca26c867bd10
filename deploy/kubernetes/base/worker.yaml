# Runs jobs and has no gRPC port. replica.yaml has the rest of the pod.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: texsynth-worker
spec:
  selector:
    matchLabels: &worker
      app.kubernetes.io/name: texsynth
      app.kubernetes.io/component: worker
  template:
    metadata:
      labels: *worker
    spec:
      terminationGracePeriodSeconds: 70
      containers:
        - name: texsynthd
          args:
            - --role=worker
            - --store-connections=4
            - --drain-seconds=60
          # A worker sizes its threads and its memory budget from the limits.
          resources:
            requests: {cpu: "4", memory: 8Gi}
            limits: {cpu: "4", memory: 8Gi}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: texsynth-worker
spec:
  maxUnavailable: 25%
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: texsynth
      app.kubernetes.io/component: worker
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: texsynth-worker
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: texsynth-worker}
  minReplicas: 1
  # Raise PostgreSQL's max_connections with it: see "Connections" in docs/deployment.md.
  maxReplicas: 8
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 70}
