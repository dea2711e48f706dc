#!/bin/sh
# Builds the image. Where Debian's own cannot be pulled, it first makes the bases from this
# machine's package sources. `make image` calls this.
#
#   REPLIBED_IMAGE   the name to give it; replibed by default
#   REPLIBED_BASE    a Debian image to start from
set -eu
cd "$(dirname "$0")/.."

has_image() {
    docker image inspect "$1" >/dev/null 2>&1
}

debian_sources() {
    # shellcheck disable=SC2016 # apt expands these
    apt-get indextargets --format 'deb $(REPO_URI) $(RELEASE) $(COMPONENT)' \
        'Created-By: Packages' 'Origin: Debian' 'Component: main' | sort -u
}

# bootstrap IMAGE [FLAG...] makes a minimal Debian with no manuals, and with none of this machine's
# sources or settings left in it.
bootstrap() {
    image=$1
    shift
    has_image "$image" && return
    echo "Making $image from this machine's package sources." >&2
    archive=$scratch/${image%%:*}.tar
    # shellcheck disable=SC2016 # the hook's shell expands it
    $sudo mmdebstrap --quiet --variant=essential "$@" \
        --aptopt="$scratch/apt.conf" \
        --dpkgopt='path-exclude=/usr/share/doc/*' \
        --dpkgopt='path-include=/usr/share/doc/*/copyright' \
        --dpkgopt='path-exclude=/usr/share/info/*' \
        --dpkgopt='path-exclude=/usr/share/locale/*' \
        --dpkgopt='path-exclude=/usr/share/man/*' \
        --dpkgopt=force-unsafe-io \
        --customize-hook='cd "$1" && rm -f etc/resolv.conf etc/hostname' \
        --customize-hook='cd "$1" && rm -f etc/apt/sources.list etc/apt/apt.conf.d/99mmdebstrap' \
        "$suite" "$archive" <"$scratch/sources" &&
        docker import "$archive" "$image" >/dev/null
}

make_bases() {
    .ci/install-packages base
    sudo=
    [ "$(id -u)" -eq 0 ] || { sudo=sudo && sudo -v; }
    scratch=$(mktemp -d)
    trap 'rm -rf "$scratch"' EXIT
    trap 'exit 1' HUP INT TERM
    [ -n "$(debian_sources)" ] || $sudo apt-get -qq update || true
    debian_sources >"$scratch/sources"
    if [ ! -s "$scratch/sources" ]; then
        echo "Debian cannot be pulled, and apt knows no source of it. Run apt-get update, or" \
            "set REPLIBED_BASE to a Debian image." >&2
        exit 1
    fi
    suite=$(awk '{ print $3 }' "$scratch/sources" | sort | head -n 1)
    apt-config dump Acquire | grep -Ei '::(proxy|check-)' >"$scratch/apt.conf" || true
    bootstrap "$base" &
    bootstrap "$build_base" --include="$(echo "$packages" | paste -sd,)" || failed=1
    wait $! && [ -z "${failed:-}" ]
}

if ! docker version >/dev/null 2>&1; then
    echo "No Docker engine answers." >&2
    exit 77 # which CTest counts as a skip
fi

base=${REPLIBED_BASE:-debian:12-slim}
build_base=$base
if [ -z "${REPLIBED_BASE:-}" ] && ! has_image "$base" &&
    { has_image replibed-base || ! timeout 120 docker pull --quiet "$base"; }; then
    packages=$(.ci/install-packages --list build)
    base=replibed-base
    build_base=replibed-build-base:$(echo "$packages" | cksum | cut -d ' ' -f 1)
    if ! has_image "$base" || ! has_image "$build_base"; then make_bases; fi
fi

docker build --force-rm --file docker/Dockerfile --tag "${REPLIBED_IMAGE:-replibed}" \
    --build-arg BASE="$base" --build-arg BUILD_BASE="$build_base" .
