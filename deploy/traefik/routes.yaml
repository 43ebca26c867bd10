# gRPC, the web page and the JSON API on one port. List each replica in both services. It needs
# --listen, --http-listen and --ops-listen on these ports, and --tokens.
tls:
  stores:
    default:
      defaultCertificate:
        certFile: /etc/traefik/server.pem
        keyFile: /etc/traefik/server.key

http:
  routers:
    grpc:
      rule: HeaderRegexp(`Content-Type`, `^application/grpc`)
      service: grpc
      tls: {}
    web:
      rule: PathPrefix(`/`)
      service: web
      tls: {}

  services:
    grpc:
      loadBalancer:
        servers:
          - url: h2c://one.example.com:50051
          - url: h2c://two.example.com:50051
        # A replica that is not ready gets no new calls, and finishes those that it has.
        healthCheck: &ready
          scheme: http
          port: 9090
          path: /readyz
          interval: 1s
          timeout: 900ms
    web:
      loadBalancer:
        servers:
          - url: http://one.example.com:8080
          - url: http://two.example.com:8080
        healthCheck: *ready
