#!/bin/sh
# Fuzzes one target after another. `make fuzz` builds the program and calls this.
# Usage: run.sh BUILD_DIRECTORY SECONDS [TARGET...]     With no target, it takes them all.
#        run.sh BUILD_DIRECTORY keep [TARGET...]        renews the corpus that the tests replay.
# Corpora grow in $CORPUS/TARGET, and an input that fails is saved in $CORPUS/found/.
set -eu
source=$(cd "$(dirname "$0")/../.." && pwd)
program=$1/replibed-fuzz
corpora=${CORPUS:-$1/corpus}
seconds=$2
shift 2

# Each with its longest input, and the files whose strings make its dictionary.
targets() {
    cat <<'END'
frames     20000
scenarios  4096  harness/scenario/*.c harness/cache/actor/pla*.c harness/cache/actor/program.c harness/*/*/vocabulary.c harness/chunk/s*/plan.c harness/chunk/survival/attrition.c node/*/options.c node/daemon/config.c base/units.c
traces     512   tests/fuzz/targets/traces.c harness/cache/actor/trace*.c
histories  24000 harness/history/*.c harness/workload/operation.c harness/linearize/jepsen/*.c
nets       8192  harness/model/queue/files/*.c
folder     24000
chunk      8192
cache      8192
END
}

write_dictionary() {
    printf '"%s"\n' '\xef\xbb\xbf' '\xff\xfe' '\x0d\x0a' ': ' '- ' '&a ' '*a' '!!binary ' '../'
    # shellcheck disable=SC2086 # they are patterns
    [ -z "$1" ] || (cd "$source" && grep -ohE '"[[:alnum:]_:+-]{2,24}"' $1 | sort -u)
}

fuzz() {
    write_dictionary "$words" >"$work/words"
    "$program" -max_total_time="$seconds" -max_len="$longest" -dict="$work/words" -timeout=60 \
        -malloc_limit_mb=512 -purge_allocator_interval=-1 -print_final_stats=1 -artifact_prefix="$corpora/found/$FUZZ-" \
        "$corpora/$FUZZ" "$work/seeds" "$source/tests/fuzz/corpus/$FUZZ"
}

# Keeps the inputs that add most coverage to the seeds' for their size, as far as there is room.
keep() {
    kept=$source/tests/fuzz/corpus/$FUZZ
    rm -rf "$work/merge" "$work/kept"
    "$program" -merge=1 -use_counters=0 -max_len="$longest" -merge_control_file="$work/merge" \
        "$work/seeds" "$corpora/$FUZZ" "$kept"
    mkdir "$work/kept"
    # That file has two counts, the paths, and then for each input its size and its new features.
    awk -v seeds="$work/" '
        /^STARTED / { size = $3; next }
        /^FT / { if (NF > 2 && index(path[$2], seeds) != 1)
                     print (NF - 2) / (size + 300), size, path[$2]; next }
        { path[NR - 3] = $0 }' "$work/merge" | sort -gr |
        awk -v bytes=36000 -v files=40 '$2 <= bytes && files > 0 {
            bytes -= $2; files--; sub(/^[^ ]* [^ ]* /, ""); print }' |
        while read -r path; do cp "$path" "$work/kept/$(basename "$path" | cut -c 1-8)"; done
    rm -r "$kept"
    mv "$work/kept" "$kept"
}

# shellcheck disable=SC2046 # one word for each target
[ $# -gt 0 ] || set -- $(targets | cut -d ' ' -f 1)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'exit 130' INT TERM
export FUZZ TMPDIR="$work" UBSAN_OPTIONS=print_stacktrace=1
# Short stacks and a small quarantine make ASan several times as fast.
export ASAN_OPTIONS="malloc_context_size=4:quarantine_size_mb=8:${ASAN_OPTIONS:-}"
for FUZZ; do
    rm -rf "$work/seeds"
    mkdir "$work/seeds"
    "$program" --sow "$work/seeds"
    mkdir -p "$corpora/$FUZZ" "$corpora/found" "$source/tests/fuzz/corpus/$FUZZ"
    read -r _ longest words <<END
$(targets | grep "^$FUZZ ")
END
    if [ "$seconds" = keep ]; then keep; else fuzz; fi
done
