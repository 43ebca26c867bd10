# As production, but the pods assume a role and hold no lasting keys. Replace the example's role.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: texsynth

resources:
  - ../production

components:
  - ../../components/web-identity

configMapGenerator:
  - name: texsynth
    behavior: merge
    literals:
      - AWS_ROLE_ARN=arn:aws:iam::111122223333:role/example
