# Temporary keys for the bucket, from the cluster's own tokens, in place of the Secret texsynth-s3.
# List it under `components` in an overlay that builds on production, and set AWS_ROLE_ARN there.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

resources:
  - service-account.yaml

patches:
  - path: token.yaml
    target:
      kind: Deployment

configMapGenerator:
  - name: texsynth
    behavior: merge
    literals:
      - AWS_SHARED_CREDENTIALS_FILE=
      - AWS_WEB_IDENTITY_TOKEN_FILE=/etc/texsynth/identity/token
