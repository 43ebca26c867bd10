# Ingresses in place of production's Gateway and routes, for a cluster without the Gateway API. List
# it under `components` in an overlay that builds on production.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

resources:
  - ingress.yaml

patches:
  - target:
      group: gateway.networking.k8s.io
    patch: |
      $patch: delete
      apiVersion: gateway.networking.k8s.io/v1
      kind: Gateway
      metadata:
        name: every-one
