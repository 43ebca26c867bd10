# As production, but the workers scale on the depth of the queue. Needs KEDA, and a Prometheus that
# scrapes the pods.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: texsynth

resources:
  - ../production
  - scaled-object.yaml

# KEDA makes an autoscaler of its own, and two would fight.
patches:
  - patch: |
      $patch: delete
      apiVersion: autoscaling/v2
      kind: HorizontalPodAutoscaler
      metadata:
        name: texsynth-worker
        namespace: texsynth
