# The role must trust the subject system:serviceaccount:texsynth:texsynth.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: texsynth
automountServiceAccountToken: false
