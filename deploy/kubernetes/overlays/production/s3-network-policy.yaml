apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: texsynth-s3
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: texsynth
  policyTypes: [Egress]
  egress:
    # The bucket and STS, wherever they are. Add `to` once you know.
    - ports:
        - port: 443
