# The image holds texsynthd, texsynth and the libraries that they load: no shell, no package
# manager. scripts/test-container builds and runs it without Docker. Docker needs BuildKit for the
# cache mount.

# Any Debian 12.
ARG BASE=debian:12-slim

FROM ${BASE} AS build
WORKDIR /src
# The packages come first, so that a change to the sources does not install them again.
COPY scripts/install-packages scripts/packages.txt scripts/
RUN scripts/install-packages build
COPY . .
# For a caller who mounts a compiler cache of their own.
ARG CCACHE_DIR=/var/cache/ccache
ARG CCACHE_MAXSIZE=5G
ARG LANG=C.UTF-8
RUN --mount=type=cache,target=/var/cache/ccache scripts/build
RUN scripts/collect-runtime /image build/bin/texsynthd build/bin/texsynth \
    && echo 'texsynth:x:10001:10001::/var/lib/texsynth:/nonexistent' > /image/etc/passwd \
    && echo 'texsynth:x:10001:' > /image/etc/group \
    && mkdir /state

FROM scratch
LABEL org.opencontainers.image.title="texsynth" \
      org.opencontainers.image.description="Seamless texture synthesis as a gRPC service"
COPY --from=build /image /
COPY --from=build --chown=10001:10001 /state /var/lib/texsynth
# A number, so that Kubernetes can verify runAsNonRoot.
USER 10001:10001
ENV PATH=/usr/bin \
    XDG_STATE_HOME=/var/lib \
    TEXSYNTH_LISTEN=[::]:50051 \
    TEXSYNTH_OPS_LISTEN=[::]:9090 \
    TEXSYNTH_LOG_FORMAT=json
# For SQLite, the default store, or for --files. The server writes nowhere else.
VOLUME /var/lib/texsynth
EXPOSE 50051 9090
ENTRYPOINT ["texsynthd"]
