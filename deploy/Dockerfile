# From the repository's root:
#   docker build -f deploy/Dockerfile -t ledgate .
# For another board, add --platform linux/arm64, linux/arm/v7 or linux/amd64. The compiler runs on
# the build host's own processor, so no emulator is needed.
ARG BUILD_IMAGE=rust:1-bookworm
ARG RUNTIME_IMAGE=scratch

FROM --platform=$BUILDPLATFORM $BUILD_IMAGE AS build
ARG TARGETARCH
RUN set -e; \
    case $TARGETARCH in \
      amd64) target=x86_64-unknown-linux-gnu gnu=x86_64-linux-gnu debian=amd64 ;; \
      arm64) target=aarch64-unknown-linux-gnu gnu=aarch64-linux-gnu debian=arm64 ;; \
      arm) target=armv7-unknown-linux-gnueabihf gnu=arm-linux-gnueabihf debian=armhf ;; \
      *) echo "cannot build for '$TARGETARCH': use BuildKit, and amd64, arm64 or arm/v7" >&2; exit 1 ;; \
    esac; \
    if ! command -v $gnu-gcc; then \
      apt-get update; \
      apt-get install -y --no-install-recommends gcc-$(echo $gnu | tr _ -) libc6-dev-$debian-cross; \
    fi; \
    test -d "$(${RUSTC:-rustc} --print target-libdir --target $target)" || rustup target add $target
WORKDIR /src
COPY . .
RUN processor=$(echo $TARGETARCH | sed 's/^arm$/armv7/') \
    && binary=$(deploy/build $processor) \
    && mkdir -p /out/config \
    && cp "$binary" LICENSE-* /out \
    && deploy/notices $processor >/out/copyright

FROM $RUNTIME_IMAGE
COPY --from=build /out/ledgate /usr/bin/ledgate
COPY --from=build /out/LICENSE-* /out/copyright /usr/share/doc/ledgate/
# A new named volume takes this folder's owner. A bind mount keeps its own: see docs/deployment.md.
COPY --from=build --chown=65532:65532 /out/config /config
USER 65532:65532
ENV PATH=/usr/bin:/bin LEDGATE_CONFIG=/config/ledgate.toml
# Without this, the C library keeps the memory of each show and recording that has ended.
ENV MALLOC_TRIM_THRESHOLD_=262144
VOLUME /config
EXPOSE 8080/tcp 6454/udp 5568/udp 4048/udp 5353/udp
HEALTHCHECK --interval=15s --timeout=10s --start-period=5s CMD ["/usr/bin/ledgate", "health"]
ENTRYPOINT ["/usr/bin/ledgate"]
CMD ["run", "--init", "0.0.0.0:8080"]
