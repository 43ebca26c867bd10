# Whatever these two do not allow is denied, to every pod of texsynth.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: texsynth
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: texsynth
  policyTypes: [Ingress, Egress]
  ingress:
    # The ops port has no authentication. Probes come from the node, which is always let in.
    - from:
        - namespaceSelector:
            matchLabels:
              kubernetes.io/metadata.name: monitoring
      ports:
        - port: 9090
  egress:
    - ports:
        - {port: 53, protocol: UDP}
        - {port: 53, protocol: TCP}
    # PostgreSQL, wherever it is. Add `to` once you know.
    - ports:
        - port: 5432
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: texsynth-api
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: texsynth
      app.kubernetes.io/component: api
  policyTypes: [Ingress]
  ingress:
    # Give this label to the namespaces of the gateway's proxies and of clients in the cluster.
    - from:
        - namespaceSelector:
            matchLabels:
              texsynth-client: "true"
      ports:
        - port: 50051
        - port: 8080
