# Replibed's two programs, on Debian 12 or later. docs/docker.md describes the image.
ARG BASE=debian:12-slim
ARG BUILD_BASE=${BASE}

FROM ${BUILD_BASE} AS build
WORKDIR /source
COPY .ci/install-packages .ci/
RUN .ci/install-packages build
COPY . .
# The libraries go along with the programs, so the next stage needs no package source.
RUN cmake -S . -B /build -DCMAKE_BUILD_TYPE=Release -DBUILD_TESTING=OFF \
        -DCMAKE_C_FLAGS=-pipe -DCMAKE_RULE_MESSAGES=OFF --log-level=WARNING \
    && cmake --build /build --parallel "$(nproc)" --target replibed replibed-node >/dev/null \
    && install -Ds -t /image/usr/local/bin /build/replibed /build/replibed-node \
    && ldd /build/replibed /build/replibed-node \
        | awk '$2 == "=>" && $1 !~ /^lib[cm]\.so/ { print $3 }' | sort -u \
        | xargs install -D -m 644 -t /image/usr/local/lib \
    && mkdir -p /image/replibed/fault \
    && cp -r topologies /image/replibed && cp -r fault/scenarios /image/replibed/fault \
    && chmod -R a+rX /image

FROM ${BASE}
COPY --from=build /image /
RUN ldconfig \
    && echo 'replibed:x:1000:1000::/data:/bin/sh' >>/etc/passwd \
    && echo 'replibed:x:1000:' >>/etc/group \
    && install -d -o 1000 -g 1000 /data /replibed/runs
USER 1000:1000
WORKDIR /replibed
ENTRYPOINT ["replibed"]
CMD ["--help"]
