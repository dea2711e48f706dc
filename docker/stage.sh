#!/bin/sh
# Lays out what the image adds to its base. The libraries go along with the programs, so the base
# needs no package source.
# Usage: stage.sh BUILD_DIRECTORY TARGET_DIRECTORY
set -eu
source=$(dirname "$0")/..
build=$1
target=$2

install -Ds -t "$target/usr/local/bin" "$build/replibed" "$build/replibed-node"
# A 32-bit build has no disk shim.
if [ -e "$build/libreplibed-disk.so" ]; then
    install -Ds -m 644 -t "$target/usr/local/lib/replibed" "$build/libreplibed-disk.so"
fi
ldd "$build/replibed" "$build/replibed-node" |
    awk '$2 == "=>" && $1 !~ /^lib[cm]\.so/ { print $3 }' | sort -u |
    xargs install -D -m 644 -t "$target/usr/local/lib"
mkdir -p "$target/replibed/fault"
cp -r "$source/topologies" "$target/replibed"
cp -r "$source/fault/scenarios" "$target/replibed/fault"
chmod -R a+rX "$target"
