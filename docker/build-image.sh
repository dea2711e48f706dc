#!/bin/sh
# Builds the image. Where Debian's own cannot be pulled, it first makes the bases from this
# machine's package sources. `make image` calls this.
# Usage: build-image.sh [BUILD_DIRECTORY]   takes the programs from there, instead of compiling.
#
#   REPLIBED_IMAGE   the name to give it; replibed by default
#   REPLIBED_BASE    a Debian image to start from
set -eu
docker=$(dirname "$0")
source=$docker/..
image=${REPLIBED_IMAGE:-replibed}
base=${REPLIBED_BASE:-debian:12-slim}

has_image() {
    docker image inspect "$1" >/dev/null 2>&1
}

# need_base IMAGE [PACKAGE...]
need_base() {
    has_image "$1" || "$docker/make-base.sh" "$@"
}

# Runs the Dockerfile's last stage alone, on what the first would have made.
package() {
    context=$(mktemp -d)
    trap 'rm -rf "$context"' EXIT
    trap 'exit 1' HUP INT TERM
    "$docker/stage.sh" "$1" "$context/image"
    sed -e '/ AS build$/,/^$/d' -e 's/--from=build //' "$docker/Dockerfile" >"$context/Dockerfile"
    docker build --force-rm --tag "$image" --build-arg BASE="$base" "$context"
}

compile() {
    build_base=$base
    if [ "$base" = replibed-base ]; then
        packages=$("$source/.ci/install-packages" --list product)
        build_base=replibed-build-base:$(echo "$packages" | cksum | cut -d ' ' -f 1)
        # shellcheck disable=SC2086 # one word for each package
        need_base "$build_base" $packages
    fi
    docker build --force-rm --file "$docker/Dockerfile" --tag "$image" \
        --build-arg BASE="$base" --build-arg BUILD_BASE="$build_base" "$source"
}

if ! docker version >/dev/null 2>&1; then
    echo "No Docker engine answers." >&2
    exit 77 # which CTest counts as a skip
fi

if [ -z "${REPLIBED_BASE:-}" ] && ! has_image "$base" &&
    { has_image replibed-base || ! timeout 120 docker pull --quiet "$base"; }; then
    base=replibed-base
    need_base "$base"
fi

if [ $# -gt 0 ]; then
    package "$1"
    # This machine's C library may be newer than the base's.
    if docker run --rm --network none "$image" --version; then exit; fi
    echo "The programs of $1 do not run on $base, so they are compiled for it." >&2
fi
compile
