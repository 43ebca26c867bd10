# As production, but behind an Ingress.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: texsynth

resources:
  - ../production

components:
  - ../../components/ingress
