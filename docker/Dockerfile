# Replibed's two programs, on Debian 12 or later. docs/docker.md describes the image.
ARG BASE=debian:12-slim
ARG BUILD_BASE=${BASE}

FROM ${BUILD_BASE} AS build
COPY .ci/install-packages /source/.ci/
RUN /source/.ci/install-packages product
COPY . /source
RUN cmake -S /source -B /build -G Ninja -DCMAKE_BUILD_TYPE=Release -DBUILD_TESTING=OFF \
        -DCMAKE_C_FLAGS=-pipe --log-level=WARNING \
    && ninja -C /build -j "$(nproc)" --quiet replibed replibed-node \
    && /source/docker/stage.sh /build /image \
    && rm -r /build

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
