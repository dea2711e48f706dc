/* The cache protocol, as a user meets it. */
#include <stdlib.h>
#include <string.h>

#include "tests/support/shell.h"
#include "tests/support/up.h"

#define SCENARIOS SOURCE_DIR "/fault/scenarios/"
#define ONE_LEVEL SOURCE_DIR "/topologies/cache/one-level.yaml"

static double cost_at(struct scratch *scratch, const char *name, int size)
{
    const char *out =
        shell(scratch,
              "awk -F, 'NR == 1 {for (i = 1; i <= NF; i++) if ($i == \"%s\") c = i} NR == %d "
              "{print $c}' sweep/sweep.csv",
              name, size + 2)
            .out;
    return strtod(out, NULL);
}

static void one_sweep_draws_figure_5(void **state)
{
    shell(*state, "replibed sweep " SCENARIOS "cache/figure-5.yaml --mode sim --runs 3 --out sweep "
                  "--vary nodes.cache.capacity=0,1,2,3,4,5,6,7,8,9,10,11,12");
    double before = 0;
    for (int size = 0; size <= 12; size++) {
        double cost = cost_at(*state, "cost_per_request_mean", size);
        assert_true(size == 0 || (size <= 10 ? cost < before : cost == before));
        assert_true(cost_at(*state, "optimum.cost_per_request_mean", size) <= cost);
        assert_true(size != 5 || cost_at(*state, "cost_per_request_ci95", size) > 0);
        before = cost;
    }
    assert_contains(scratch_read(*state, "sweep/sweep.html"), "Belady");
}

static void processes_miss_as_the_simulator_does_and_check_offline(void **state)
{
    scratch_write(*state, "s.yaml",
                  "topology: " ONE_LEVEL
                  "\nsteps:\n  - actor: {node: app, kind: trace, file: t.csv,"
                  " key: lbn, op: {column: op, write: 2a}}\n");
    shell(*state, "{ echo op,lbn; for round in 1 2; do seq -f 28,%%g 200; seq -f 2a,%%g 171 200; "
                  "done; } > t.csv");
    for (int is_live = 0; is_live < 2; is_live++) {
        const char *result = shell(*state, "replibed run s.yaml --json --out run --mode %s",
                                   is_live ? "live" : "sim")
                                 .out;
        assert_string_equal(printed_json(*state, result, "nodes.l1.misses"), "400");
        assert_string_equal(printed_json(*state, result, "nodes.l1.hits"), "60");
        assert_string_equal(printed_json(*state, result, "latency_ms.write.count"), "60");
    }
    const char *checked = shell(*state, "replibed check run --json").out;
    assert_string_equal(printed_json(*state, checked, "cache.misses"), "400");
    assert_contains(scratch_read(*state, "run/report.html"), "Belady");
}

static void a_cluster_keeps_pending_changes_while_it_is_down(void **state)
{
    shell(*state, "replibed up " ONE_LEVEL "\n"
                  "replibed do 'write: {node: app, path: a, text: one}' "
                  "'write: {node: app, path: b, text: two}' 'kill: l1' 'start: l1'");
    const char *status = shell(*state, "replibed status --json").out;
    assert_string_equal(printed_json(*state, status, "nodes.l1.pending"), "2");
    assert_string_equal(printed_json(*state, status, "nodes.disk.keys"), "0");
    shell(*state,
          "replibed down\nreplibed up " ONE_LEVEL "\n"
          "replibed do 'actor: {node: app, kind: serial, script: [read: a, read: b], "
          "expect: {hits: 2}}' 'expect: {node: app, path: b, text: two}' 'gc: l1' converge");
    status = shell(*state, "replibed status --json").out;
    assert_string_equal(printed_json(*state, status, "nodes.disk.keys"), "2");
}

static void stress_passes_the_shipped_hierarchies(void **state)
{
    shell(*state, "for name in levels partitioned; do replibed stress " SCENARIOS
                  "stress/cache-$name.yaml --seeds 1..30; done");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(one_sweep_draws_figure_5),
        scratch_test(processes_miss_as_the_simulator_does_and_check_offline),
        up_test(a_cluster_keeps_pending_changes_while_it_is_down),
        scratch_test(stress_passes_the_shipped_hierarchies),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
