# Ends TLS and spreads calls. To use a Gateway that the cluster has already, drop this one and name
# that in the routes' parentRefs.
apiVersion: gateway.networking.k8s.io/v1
kind: Gateway
metadata:
  name: texsynth
spec:
  # One of `kubectl get gatewayclass`.
  gatewayClassName: example
  listeners:
    # One for both host names, which the certificate must have. Where two listeners share a
    # certificate, Envoy Gateway offers only HTTP/1.1, which gRPC cannot use.
    - name: https
      port: 443
      protocol: HTTPS
      tls:
        mode: Terminate
        certificateRefs:
          - name: texsynth-tls
---
# A GRPCRoute has no field for timeouts, and a watch lasts as long as its job. Turn off the
# controller's request timeout with its own policy: Envoy's default is 15 s.
apiVersion: gateway.networking.k8s.io/v1
kind: GRPCRoute
metadata:
  name: texsynth
spec:
  parentRefs:
    - name: texsynth
      sectionName: https
  hostnames: [texsynth.example.com]
  rules:
    - backendRefs:
        - name: texsynth
          port: 50051
---
# The web page and the JSON API. A GRPCRoute and an HTTPRoute may not share a host name.
apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata:
  name: texsynth
spec:
  parentRefs:
    - name: texsynth
      sectionName: https
  hostnames: [textures.example.com]
  rules:
    - backendRefs:
        - name: texsynth
          port: 8080
      # None, since a job's events last as long as it does.
      timeouts:
        request: 0s
