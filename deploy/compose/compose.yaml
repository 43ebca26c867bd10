# PostgreSQL, three replicas and HAProxy on one machine. From the root of the checkout:
#
#   deploy/make-secrets deploy/compose
#   docker compose -f deploy/compose/compose.yaml up --build --detach
#   texsynth run samples/wall.jpg -o wall.png --server 127.0.0.1:50051 \
#       --token-file deploy/compose/secrets/token
#
# The web page is at http://127.0.0.1:8080, and asks for the same token.

x-confined: &confined
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped

services:
  haproxy:
    <<: *confined
    image: haproxy:2.6
    environment:
      HTTP_BIND: ":8080"
    volumes:
      - ./haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro
    # Tokens travel in the clear until haproxy.cfg has a CERTIFICATE; only then publish it further.
    ports:
      - 127.0.0.1:50051:50051
      - 127.0.0.1:8080:8080
      - 127.0.0.1:8404:8404
    networks: [clients, replicas]
    # The image's own signal would wait for every open watch.
    stop_signal: SIGTERM
    depends_on: [texsynthd]

  texsynthd:
    <<: *confined
    build: ../..
    command:
      - --http-listen=[::]:8080
      - --store=postgresql://texsynth@postgres/texsynth
      - --store-password-file=/run/secrets/password
      - --store-wait-seconds=86400
      - --files=dir:/var/lib/texsynth
      - --tokens=/run/secrets/tokens
      # HAProxy asks once a second whether a replica is ready.
      - --drain-delay-seconds=2
      - --drain-seconds=20
    stop_grace_period: 30s
    secrets: [password, tokens]
    volumes:
      # All replicas share it. A new volume takes its owner from this folder of the image.
      - files:/var/lib/texsynth
    networks: [replicas, store]
    healthcheck:
      test: [CMD, texsynth, health, --quiet]
      interval: 10s
      timeout: 5s
    deploy:
      replicas: 3
      resources:
        # A replica sizes its threads and its memory budget from these.
        limits:
          cpus: "2"
          memory: 4G
    depends_on:
      postgres:
        condition: service_healthy

  postgres:
    image: postgres:15
    environment:
      POSTGRES_USER: texsynth
      POSTGRES_PASSWORD_FILE: /run/secrets/password
    secrets: [password]
    volumes:
      - store:/var/lib/postgresql/data
    networks: [store]
    shm_size: 256m
    healthcheck:
      # Over TCP, which the server does not offer until the database is initialized.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=texsynth]
      interval: 2s
      retries: 60
    restart: unless-stopped

networks:
  clients: {}
  replicas:
    internal: true
  store:
    internal: true

volumes:
  files: {}
  store: {}

secrets:
  password:
    file: secrets/password
  tokens:
    file: secrets/tokens
