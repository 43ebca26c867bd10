apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: texsynth-worker
spec:
  scaleTargetRef:
    name: texsynth-worker
  minReplicaCount: 1
  maxReplicaCount: 8
  pollingInterval: 15
  # While Prometheus does not answer.
  fallback:
    failureThreshold: 4
    replicas: 2
  triggers:
    - type: prometheus
      metricType: AverageValue
      metadata:
        serverAddress: http://prometheus.monitoring.svc:9090
        # Every replica reports the whole store, hence max. Running jobs count too, or an empty queue
        # would take away the workers that have just emptied it.
        query: >-
          max(texsynth_queue_depth{namespace="texsynth"})
          + max(texsynth_jobs_running{namespace="texsynth"})
        # Jobs per pod, which runs four at once.
        threshold: "4"
        ignoreNullValues: "false"
