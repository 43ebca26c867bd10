# Traefik 3 in front of replicas on machines of your own: traefik --configfile traefik.yaml
global:
  checkNewVersion: false
  sendAnonymousUsage: false

entryPoints:
  https:
    address: ":443"
    transport:
      respondingTimeouts:
        # The default of 60 s would cut a long upload. The replicas limit idle ones themselves.
        readTimeout: 0

providers:
  file:
    filename: /etc/traefik/routes.yaml
