apiVersion: v1
kind: Namespace
metadata:
  name: texsynth
  labels:
    pod-security.kubernetes.io/enforce: restricted
