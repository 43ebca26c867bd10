# Ends TLS and spreads calls. The annotations are those of ingress-nginx, which is retired and gets
# no security fixes. Another controller needs the same three things: HTTP/2 to the pods, long silent
# streams, and bodies of any size.
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: texsynth
  annotations:
    nginx.ingress.kubernetes.io/backend-protocol: GRPC
    nginx.ingress.kubernetes.io/proxy-read-timeout: "3600"
    nginx.ingress.kubernetes.io/proxy-send-timeout: "3600"
    # The server has a limit of its own.
    nginx.ingress.kubernetes.io/proxy-body-size: "0"
spec:
  ingressClassName: nginx
  tls:
    - hosts: [texsynth.example.com]
      secretName: texsynth-tls
  rules:
    - host: texsynth.example.com
      http:
        paths:
          - path: /
            pathType: Prefix
            backend:
              service:
                name: texsynth
                port: {name: grpc}
---
# The web page and the JSON API. The certificate must have this name too.
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: texsynth-http
  annotations:
    nginx.ingress.kubernetes.io/proxy-read-timeout: "3600"
    nginx.ingress.kubernetes.io/proxy-body-size: "0"
    # So that an upload without a token fills no disk of the controller's.
    nginx.ingress.kubernetes.io/proxy-request-buffering: "off"
spec:
  ingressClassName: nginx
  tls:
    - hosts: [textures.example.com]
      secretName: texsynth-tls
  rules:
    - host: textures.example.com
      http:
        paths:
          - path: /
            pathType: Prefix
            backend:
              service:
                name: texsynth
                port: {name: http}
