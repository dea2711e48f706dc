#!/bin/sh
# Builds a commit, and has it leave a small stopped cluster of each protocol.
# Usage: make-samples.sh COMMIT DIRECTORY     tests/e2e/formats_test.c knows what they hold.
set -eu
if [ $# -ne 2 ]; then
    echo "usage: $0 COMMIT DIRECTORY" >&2
    exit 2
fi
mkdir -p "$2"
samples=$(realpath "$2")
work=$(mktemp -d)
trap 'cd "$work"; [ ! -d .replibed ] || replibed down; cd /; rm -rf "$work"' EXIT

git -C "$(dirname "$0")/../.." archive --prefix=source/ "$1" | tar -x -C "$work"
cd "$work"
cmake -S source -B source/build -G Ninja --log-level=WARNING -DCMAKE_BUILD_TYPE=Release \
    -DBUILD_TESTING=OFF
cmake --build source/build --target replibed replibed-node
PATH=$work/source/build:$PATH

start() {
    echo "$1" >topology.yaml
    replibed up topology.yaml
}

# Keys, logs and locks are left out. `up` makes them again.
keep() {
    replibed 'do' converge
    replibed down
    tar -c -C .replibed --sort=name --owner=0 --group=0 --numeric-owner --exclude=.tls \
        --exclude='*.log' --exclude=node.yaml --exclude='lock*' --exclude=socket . |
        gzip -9n >"$samples/$1.tar.gz"
    rm -rf .replibed
}

yes 'a line that repeats' | head -c 300000 >long

start '{protocol: folder, nodes: [a, b]}'
replibed put long docs/long
replibed 'do' 'write: {node: a, path: docs/short, text: first}' \
    'write: {node: b, path: gone, text: deleted}' 'symlink: {node: a, path: link, target: docs}' \
    converge 'delete: {node: a, path: gone}' 'partition: [[a], [b]]' \
    'write: {node: a, path: docs/short, text: from a}' \
    'write: {node: b, path: docs/short, text: from b}' heal
keep folder

start '{protocol: chunk, nodes: 3, options: {clients: 1, chunk_size: 64KiB, copies: 1, groups: 1,
        group_size: 2, parity: 1, tombstone_ttl: 36500d}}'
replibed put long docs/long
replibed 'do' 'write: {node: c1, path: docs/short, text: first}' \
    'append: {node: c1, path: docs/short, text: " and second"}' \
    'write: {node: c1, path: gone, text: deleted}' 'delete: {node: c1, path: gone}'
keep chunk

start '{protocol: cache, buses: [[app, l1], [l1, disk]],
        nodes: {app: {role: actor}, l1: {role: cache, write: back}, disk: {role: storage}}}'
replibed put long docs/long
replibed 'do' 'write: {node: app, path: gone, text: deleted}' 'gc: l1' converge \
    'write: {node: app, path: docs/short, text: only in the cache}' 'delete: {node: app, path: gone}'
keep cache
