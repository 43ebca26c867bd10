apiVersion: v1
kind: Namespace
metadata:
  name: texsynth-trial
  labels:
    pod-security.kubernetes.io/enforce: restricted
