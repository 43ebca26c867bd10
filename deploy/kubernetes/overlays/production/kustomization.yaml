# On your own PostgreSQL and S3 bucket, behind a TLS gateway, scaling on CPU. Replace each "example",
# and create the Secrets texsynth-store, texsynth-s3, texsynth-tokens and texsynth-tls: see
# docs/deployment.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: texsynth

resources:
  - namespace.yaml
  - ../../base
  - gateway.yaml
  - s3-network-policy.yaml

patches:
  - path: s3-credentials.yaml
    target:
      kind: Deployment

images:
  - name: texsynth
    newName: images.example.com/texsynth
    newTag: 0.3.0

configMapGenerator:
  - name: texsynth
    behavior: merge
    literals:
      - TEXSYNTH_STORE=postgresql://texsynth@postgres.example.com/texsynth?sslmode=require
      - TEXSYNTH_FILES=s3://example-bucket/texsynth
      - AWS_SHARED_CREDENTIALS_FILE=/etc/texsynth/s3/credentials
      # For a service other than AWS, add AWS_ENDPOINT_URL.
      - AWS_REGION=us-east-1
      - TEXSYNTH_MAX_STORED_BYTES=100GiB
