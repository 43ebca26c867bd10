# API replicas and workers on a PostgreSQL. An overlay supplies the image, TEXSYNTH_STORE, and two
# Secrets: texsynth-store with the key "password", and texsynth-tokens with the key "tokens".
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - api.yaml
  - worker.yaml
  - network-policy.yaml

patches:
  - path: replica.yaml
    target:
      kind: Deployment

labels:
  - pairs:
      app.kubernetes.io/name: texsynth
    includeSelectors: false
    includeTemplates: true

# Limits go here too, so that the API and the workers agree on them.
configMapGenerator:
  - name: texsynth
    literals:
      - TEXSYNTH_STORE_PASSWORD_FILE=/etc/texsynth/store/password
      # A pod that starts during an outage waits, not ready, rather than crashing.
      - TEXSYNTH_STORE_WAIT_SECONDS=86400
