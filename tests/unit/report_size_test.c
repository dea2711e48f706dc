/* A report stays small however long its run was. With KEEP_REPORTS set to a directory, the pages
 * are left there to be looked at. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/random.h"
#include "base/system/file.h"
#include "harness/report/html/report.h"
#include "tests/support/scratch.h"

#define GAP_NS (100 * MICROSECOND)

struct invention {
    struct history history;
    struct random random;
    size_t down; /* or NO_NODE */
};

static size_t any_node(struct invention *run)
{
    return random_below(&run->random, run->history.setup.node_count);
}

/* A write, and its arrival at one other node. */
static void add_write(struct invention *run, int64_t time_ns, const char *path)
{
    size_t node = any_node(run), peer = any_node(run);
    struct effect effect = {
        EFFECT_WRITE, .path = path,
        .after = {true, .type = FILE_REGULAR, .size = 4096, .mtime_ns = time_ns}};
    history_add(
        &run->history,
        &(struct history_event){EVENT_OPERATION, .node = node, .time_ns = time_ns,
                                .operation = {OPERATION_WRITE, path,
                                              .outcome = {.effects = &effect, .effect_count = 1}}});
    int64_t latency_ns =
        MILLISECOND +
        (int64_t)random_below(&run->random, 1 + random_below(&run->random, 90 * MILLISECOND));
    history_add(&run->history, &(struct history_event){EVENT_ARRIVAL, .node = peer,
                                                       .time_ns = time_ns + latency_ns,
                                                       .arrival = {path, 4096, time_ns}});
}

static void add_fault(struct invention *run, int64_t time_ns)
{
    bool lifts = run->down != NO_NODE;
    size_t node = lifts ? run->down : any_node(run);
    char cut[64];
    snprintf(cut, sizeof cut, "cut: {from: n1, to: n%zu}", MAX(node + 1, 2));
    history_add(&run->history,
                &(struct history_event){EVENT_ACTION, .node = node, .time_ns = time_ns,
                                        .action = lifts ? ACTION_START : ACTION_KILL});
    history_add(&run->history,
                &(struct history_event){EVENT_STEP, .node = NO_NODE, .time_ns = time_ns,
                                        .text = lifts ? "heal" : cut});
    run->down = lifts ? NO_NODE : node;
}

static void add_observations(struct invention *run, struct observations *observed, int64_t end_ns,
                             struct arena *arena)
{
    size_t count = run->history.setup.node_count;
    observed->nodes = arena_new(arena, count, sizeof *observed->nodes);
    for (size_t node = 0; node < count; node++) {
        for (int64_t i = 0; i < MOST_NODE_SAMPLES; i++) {
            uint64_t noise = random_below(&run->random, 100);
            *ARRAY_ADD(&arena->allocator, &observed->nodes[node]) = (struct node_sample){
                end_ns / MOST_NODE_SAMPLES * i, false, noise, ((uint64_t)i + noise) * MIB, noise};
        }
        for (size_t peer = 0; peer < count; peer++)
            *ARRAY_ADD(&arena->allocator, &observed->links) = (struct link_record){node, peer};
    }
}

static const char *report_on(struct scratch *scratch, size_t node_count, int64_t operations,
                             int64_t faults)
{
    struct error error;
    struct topology topology;
    struct arena *arena = &scratch->arena;
    const char *file =
        scratch_write(scratch, "scenario.yaml",
                      arena_printf(arena, "{topology: {nodes: %zu}, steps: []}", node_count));
    assert_ok(topology_load(&topology, file, NULL, arena, &error), &error);
    struct invention run = {.random = random_seeded(1, 1), .down = NO_NODE};
    struct history_setup setup = runner_history_setup(&topology);
    history_init(&run.history, &arena->allocator, &setup);
    for (int64_t i = 0; i < operations; i++) {
        if (i % (operations / faults) == 0)
            add_fault(&run, i * GAP_NS);
        if (i % 10 == 0)
            add_write(&run, i * GAP_NS, i % 20 ? "hot" : "cold");
        else
            history_add(&run.history,
                        &(struct history_event){EVENT_OPERATION, .node = any_node(&run),
                                                .time_ns = i * GAP_NS,
                                                .operation = {OPERATION_READ, "hot"}});
    }
    struct result result = {"invented", "sim", 1, VERDICT_FAIL};
    *ARRAY_ADD(&arena->allocator, &result.checks) =
        (struct judged_check){"converged", VERDICT_FAIL, "invented", .suspect.path = "hot"};
    measurements_from_history(&result.measurements, &run.history, arena);
    add_observations(&run, &result.measurements.observed, operations * GAP_NS, arena);

    struct recorded_run recorded;
    const char *kept = getenv("KEEP_REPORTS");
    assert_ok(recorded_run_adopt(&recorded, scratch->root, &result, &run.history, arena, &error),
              &error);
    struct buffer page = {.allocator = &arena->allocator};
    report_write(&page, &recorded, 1);
    if (kept)
        assert_ok(file_write_atomically(arena_printf(arena, "%s/%zu.html", kept, node_count),
                                        buffer_bytes(&page), 0644, &error),
                  &error);
    print_message("%zu bytes\n", page.size);
    assert_in_range(page.size, 0, 3 * MIB / 2);
    assert_int_equal(test_count(buffer_text(&page), "class=\"lane\""), 2 * node_count);
    return buffer_text(&page);
}

static void a_million_operations_make_a_small_page(void **state)
{
    const char *page = report_on(*state, 8, 1000000, 5000);
    assert_contains(page, "<b>1,000,000</b><span>operations");
    assert_contains(page, "Events left out for brevity");
}

static void a_hundred_nodes_make_a_small_page(void **state)
{
    assert_contains(report_on(*state, 100, 200000, 100), "range of all 100");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(a_million_operations_make_a_small_page),
        scratch_test(a_hundred_nodes_make_a_small_page),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
