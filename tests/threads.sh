#!/bin/sh
# Runs all the code that starts a thread under ThreadSanitizer, and fails on any report, from any
# process. It builds only what that takes.
#
#   tests/threads.sh BUILD_DIR [JOBS]
set -eu
source=$(cd "$(dirname "$0")/.." && pwd)
mkdir -p "$1"
build=$(cd "$1" && pwd)
jobs=${2:-$(nproc)}

# Between them: the daemon, look-ups of host names, the proxy, both of a node's ports, the
# supervisor and its monitor, agents, `put` and `get`, and the durability model's workers.
tests="daemon_test connection_test proxy_test ports_test live_page_test hosts_test client_test"
cmake -S "$source" -B "$build" --log-level=WARNING -DREPLIBED_SANITIZE=thread
# shellcheck disable=SC2086 # the names are meant to be split
cmake --build "$build" --parallel "$jobs" --target replibed replibed-node $tests

reports="$build/races"
rm -rf "$reports" "$build/runs"
mkdir "$reports"
export TSAN_OPTIONS="halt_on_error=1 second_deadlock_stack=1 log_path=$reports/report"
status=0

cd "$build"
ctest --parallel "$jobs" --output-on-failure --no-tests=error \
    -R "^($(echo "$tests" | tr ' ' '|'))\$" || status=1
./replibed model durability --runs 8 --jobs 4 >/dev/null || status=1
# Each protocol under faults. The caches' read hits are served by the network's thread.
for scenario in demo random chunk/basics chunk/master-killed chunk/erasure-wipes cache/policies \
    cache/write-back-kill stress/cache-levels; do
    ./replibed run --quiet "$source/fault/scenarios/$scenario.yaml" || status=1
done

if [ -n "$(ls "$reports")" ]; then
    cat "$reports"/* >&2
    echo "ThreadSanitizer made these reports, which are in $reports." >&2
    exit 1
fi
[ "$status" = 0 ] && echo "ThreadSanitizer reported nothing."
exit "$status"
