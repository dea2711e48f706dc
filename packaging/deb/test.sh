#!/bin/sh
# Makes the Debian package, and tries it in a container that has no network and no checkout: only
# Debian's essential packages, and what apt finds that this one depends on.
# Usage: test.sh BUILD_DIRECTORY
set -eu
here=$(dirname "$0")
docker=$here/../../docker

if ! docker version >/dev/null 2>&1; then
    echo "No Docker engine answers." >&2
    exit 77 # which CTest counts as a skip
fi

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
trap 'exit 1' HUP INT TERM

(umask 077 && cpack --config "$1/CPackConfig.cmake" -B "$scratch/made")
install -m 644 "$scratch"/made/replibed_*.deb "$scratch/replibed.deb"
if dpkg-deb --contents "$scratch/replibed.deb" | grep '^.......-'; then
    echo "Not everyone may read those." >&2
    exit 1
fi

# The package is for this machine's release of Debian, so the base comes from its sources too.
docker run --rm --pull never --network none replibed-base test -L /bin 2>/dev/null ||
    "$docker/make-base.sh" replibed-base
"$docker/fetch-packages.sh" "$scratch" "$scratch/replibed.deb"
cp "$here/test-inside.sh" "$scratch"
(cd "$scratch" && tar -c archives/*.deb replibed.deb test-inside.sh) |
    docker run --rm --interactive --network none --workdir /tmp replibed-base \
        sh -c 'tar -x && exec ./test-inside.sh'
