# Answers calls and runs no jobs. replica.yaml has the rest of the pod.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: texsynth-api
spec:
  selector:
    matchLabels: &api
      app.kubernetes.io/name: texsynth
      app.kubernetes.io/component: api
  template:
    metadata:
      labels: *api
    spec:
      terminationGracePeriodSeconds: 20
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: *api
      containers:
        - name: texsynthd
          args:
            - --role=api
            - --http-listen=[::]:8080
            - --tokens=/etc/texsynth/tokens/tokens
            # The Service spreads connections, not calls; this lets new pods have their share.
            - --max-connection-seconds=300
            # Proxies learn of a pod's end a few seconds after the pod does.
            - --drain-delay-seconds=10
            - --drain-seconds=0
            # An upload to S3 holds a part of several MiB.
            - --max-bytes-in-flight=1GiB
          ports:
            - name: grpc
              containerPort: 50051
            - name: http
              containerPort: 8080
          resources:
            requests: {cpu: 500m, memory: 512Mi}
            # A submission reads its images to check them, and they may be as large as a worker takes.
            limits: {memory: 8Gi}
          volumeMounts:
            # A whole volume and not a subPath, so that a changed Secret arrives without a restart.
            - name: tokens
              mountPath: /etc/texsynth/tokens
              readOnly: true
      volumes:
        - name: tokens
          secret:
            secretName: texsynth-tokens
            defaultMode: 0440
---
apiVersion: v1
kind: Service
metadata:
  name: texsynth
spec:
  selector:
    app.kubernetes.io/name: texsynth
    app.kubernetes.io/component: api
  ports:
    - name: grpc
      port: 50051
      targetPort: grpc
      appProtocol: kubernetes.io/h2c
    - name: http
      port: 8080
      targetPort: http
      appProtocol: http
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: texsynth-api
spec:
  maxUnavailable: 1
  # While PostgreSQL is away no pod is ready, which should not hold up the draining of a node.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: texsynth
      app.kubernetes.io/component: api
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: texsynth-api
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: texsynth-api}
  minReplicas: 2
  maxReplicas: 4
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 70}
