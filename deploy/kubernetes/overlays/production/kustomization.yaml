# On your own PostgreSQL, behind a TLS ingress, scaling on CPU. Replace each example.com, and create
# the Secrets texsynth-store, texsynth-tokens and texsynth-tls: see docs/deployment.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: texsynth

resources:
  - namespace.yaml
  - ../../base
  - ingress.yaml

images:
  - name: texsynth
    newName: images.example.com/texsynth
    newTag: 0.2.0

configMapGenerator:
  - name: texsynth
    behavior: merge
    literals:
      - TEXSYNTH_STORE=postgresql://texsynth@postgres.example.com/texsynth?sslmode=require
      - TEXSYNTH_MAX_STORED_BYTES=100GiB
