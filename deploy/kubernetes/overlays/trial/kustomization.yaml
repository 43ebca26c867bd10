# Everything on a small cluster, PostgreSQL too, with no backups and no way in but port-forward.
# First run: deploy/make-secrets deploy/kubernetes/overlays/trial
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: texsynth-trial

resources:
  - namespace.yaml
  - ../../base
  - postgres.yaml

# With a tag other than "latest", a node uses the image that was loaded into it.
images:
  - name: texsynth
    newTag: trial

configMapGenerator:
  - name: texsynth
    behavior: merge
    literals:
      - TEXSYNTH_STORE=postgresql://texsynth@postgres/texsynth

secretGenerator:
  - name: texsynth-store
    files: [secrets/password]
  - name: texsynth-tokens
    files: [secrets/tokens]

patches:
  - target: {kind: Deployment, name: texsynth-worker}
    patch: |
      - op: replace
        path: /spec/template/spec/containers/0/resources
        value:
          requests: {cpu: 500m, memory: 1Gi}
          limits: {cpu: "2", memory: 2Gi}
  - target: {kind: HorizontalPodAutoscaler}
    patch: |
      - {op: replace, path: /spec/minReplicas, value: 1}
      - {op: replace, path: /spec/maxReplicas, value: 2}
