/* Hierarchies in the simulator: policies against plain programs, buses, costs and faults. */
#include <math.h>
#include <string.h>
#include <unistd.h>

#include "harness/cache/checks.h"
#include "harness/cache/figures.h"
#include "harness/cluster/sim/sim.h"
#include "node/cache/cache.h"
#include "node/cache/node.h"
#include "proto/message.h"
#include "tests/support/rehearsal.h"

#define TRACE SOURCE_DIR "/../shared/data/traces/cloudPhysicsIO.csv"
#define SKEWED "actor: {node: app, kind: random, keys: {zipf: [200, 0.8]}, requests: 3000"

enum {
    MOST_KEYS = 256
};

/* The caches' settings are from the top down; the second may be NULL. */
static const char *line_of(struct scratch *scratch, const char *l1, const char *l2,
                           const char *steps)
{
    return arena_printf(&scratch->arena,
                        "topology: {protocol: cache, nodes: {app: {role: actor}, l1: {%s}, %s"
                        "disk: {role: storage}}, buses: [[app, l1], %s]}\nsteps: [%s]\n",
                        l1, l2 ? arena_printf(&scratch->arena, "l2: {%s}, ", l2) : "",
                        l2 ? "[l1, l2], [l2, disk]" : "[l1, disk]", steps);
}

static struct rehearsal *play(struct scratch *scratch, const char *l1, const char *l2,
                              const char *steps)
{
    return rehearse(scratch, line_of(scratch, l1, l2, steps), 1);
}

static double figure(const struct rehearsal *trial, const char *name)
{
    ARRAY_EACH (own, &trial->run.result.figures) {
        if (strcmp(own->name, name) == 0)
            return own->value;
    }
    return NAN;
}

/* Of a run that must pass. */
static double figure_after(struct rehearsal *trial, const char *name)
{
    double value = figure(trial, name);
    rehearsal_conclude(trial, VERDICT_PASS, "");
    assert_false(isnan(value));
    return value;
}

/* Oldest first. */
struct key_queue {
    uint32_t keys[MOST_KEYS];
    size_t count;
};

static bool take_out(struct key_queue *queue, uint32_t key)
{
    for (size_t i = 0; i < queue->count; i++) {
        if (queue->keys[i] == key) {
            memmove(&queue->keys[i], &queue->keys[i + 1], (--queue->count - i) * sizeof key);
            return true;
        }
    }
    return false;
}

/* `to` may be NULL. */
static void move_oldest(struct key_queue *from, struct key_queue *to)
{
    if (to)
        to->keys[to->count++] = from->keys[0];
    take_out(from, from->keys[0]);
}

static size_t plain_misses(const uint32_t *keys, size_t count, size_t capacity, bool is_lru)
{
    struct key_queue queue = {0};
    size_t misses = 0;
    for (size_t i = 0; i < count; i++) {
        struct key_queue without = queue;
        bool is_hit = take_out(&without, keys[i]);
        misses += !is_hit;
        if (is_hit && !is_lru)
            continue;
        queue = without;
        queue.keys[queue.count++] = keys[i];
        if (queue.count > capacity)
            move_oldest(&queue, NULL);
    }
    return misses;
}

/* ARC, case by case as its authors give it. */
struct plain_arc {
    struct key_queue t1, t2, b1, b2;
    size_t c;
    double p;
};

static void replace(struct plain_arc *arc, bool was_in_b2)
{
    double size = (double)arc->t1.count;
    if (size >= 1 && (size > arc->p || (was_in_b2 && size == arc->p)))
        move_oldest(&arc->t1, &arc->b1);
    else
        move_oldest(&arc->t2, &arc->b2);
}

static bool arc_hits(struct plain_arc *arc, uint32_t key)
{
    double b1 = (double)arc->b1.count, b2 = (double)arc->b2.count;
    size_t total = arc->t1.count + arc->t2.count + arc->b1.count + arc->b2.count;
    bool is_hit = take_out(&arc->t1, key) || take_out(&arc->t2, key);
    struct key_queue *to = &arc->t2;
    if (!is_hit && take_out(&arc->b1, key)) {
        arc->p = fmin(arc->p + fmax(b2 / b1, 1), (double)arc->c);
        replace(arc, false);
    } else if (!is_hit && take_out(&arc->b2, key)) {
        arc->p = fmax(arc->p - fmax(b1 / b2, 1), 0);
        replace(arc, true);
    } else if (!is_hit) {
        to = &arc->t1;
        if (arc->t1.count == arc->c) {
            move_oldest(&arc->t1, NULL);
        } else if (total >= arc->c) {
            if (arc->t1.count + arc->b1.count == arc->c)
                move_oldest(&arc->b1, NULL);
            else if (total == 2 * arc->c)
                move_oldest(&arc->b2, NULL);
            replace(arc, false);
        }
    }
    to->keys[to->count++] = key;
    return is_hit;
}

static void policies_miss_as_plain_programs_do(void **state)
{
    struct scratch *scratch = *state;
    struct rehearsal *trial = play(scratch, "capacity: 20", NULL, SKEWED "}");
    uint32_t *keys;
    size_t count = past_references(trial->run.result.shared, 0, &keys, &scratch->arena);
    assert_int_equal(count, 3000);
    assert_int_equal(figure_after(trial, "misses"), plain_misses(keys, count, 20, true));
    assert_int_equal(
        figure_after(play(scratch, "policy: fifo, capacity: 20, write: back", NULL, SKEWED "}"),
                     "misses"),
        plain_misses(keys, count, 20, false));

    struct plain_arc arc = {.c = 20};
    size_t misses = 0;
    for (size_t i = 0; i < count; i++)
        misses += !arc_hits(&arc, keys[i]);
    assert_int_equal(
        figure_after(play(scratch, "policy: arc, capacity: 20", NULL, SKEWED "}"), "misses"),
        misses);
    /* Two levels of DEMOTE are one LRU as large as both. */
    assert_int_equal(figure_after(play(scratch, "policy: demote, capacity: 20, write: back",
                                       "policy: demote, capacity: 15", SKEWED "}"),
                                  "misses"),
                     plain_misses(keys, count, 35, true));
}

static void promote_hits_more_than_lrus_and_costs_less_than_demote(void **state)
{
    static const char *const settings[] = {"capacity: 20", "policy: demote, capacity: 20",
                                           "policy: promote, capacity: 20"};
    double hits[3], top_hits[3], costs[3];
    for (size_t i = 0; i < COUNT_OF(settings); i++) {
        struct rehearsal *trial =
            play(*state, settings[i], settings[i], SKEWED ", mix: {read: 1}}");
        assert_true(figure(trial, "hit_ratio") < figure(trial, "optimum.hit_ratio"));
        assert_true(figure(trial, "cost_per_request") > figure(trial, "optimum.cost_per_request"));
        top_hits[i] = figure(trial, "levels.l1.hits");
        costs[i] = figure(trial, "cost");
        hits[i] = figure_after(trial, "hits");
    }
    assert_true(hits[1] > 1.3 * hits[0] && hits[2] > 1.3 * hits[0]);
    assert_true(top_hits[2] > top_hits[1] && costs[2] < costs[1]);
}

static void the_block_trace_has_the_published_misses(void **state)
{
    if (access(TRACE, R_OK) != 0)
        skip();
    assert_int_equal(
        figure_after(play(*state, "capacity: 384, write: back", NULL,
                          "actor: {node: app, kind: trace, file: '" TRACE "', key: lbn,"
                          " op: {column: op, write: 2a}}"),
                     "levels.l1.misses"),
        95652);
}

static void costs_add_up_along_a_chain_and_not_across_branches(void **state)
{
    const char *reads = "actor: {node: app, kind: random, keys: 1, mix: {read: 1}, requests: 3}";
    enum {
        HIT = 2 * 40 + 2,
        MISS = HIT + 2 * 40 + 2 * 400 + 2
    };
    assert_int_equal(figure_after(play(*state, "", NULL, reads), "cost"), MISS + 2 * HIT);
    assert_int_equal(figure_after(play(*state, "capacity: 0", NULL, reads), "cost"), 3 * MISS);

    struct scratch *scratch = *state;
    const char *both = "topology: {protocol: cache, nodes: {a: {role: actor}, b: {role: actor}, "
                       "x: {role: storage}, y: {role: storage}}, buses: [[a, x], [b, y]]}\n"
                       "steps: [%s[actor: {node: a, kind: random, requests: 30}, "
                       "actor: {node: b, kind: random, requests: 20}]]";
    assert_int_equal(
        figure_after(rehearse(scratch, arena_printf(&scratch->arena, both, ""), 1), "cost"),
        50 * 802);
    assert_int_equal(
        figure_after(rehearse(scratch, arena_printf(&scratch->arena, both, "parallel: "), 1),
                     "cost"),
        30 * 802);
}

/* Stands between the cores and the simulator, and counts the messages on each bus. */
static struct bus_spy {
    void (*send)(struct env *self, size_t peer, struct bytes message);
    int under_way[2], most_under_way;
    size_t counts[CACHE__FRAME__KIND__TAKEN + 1];
} spy;

static void spy_on(struct bytes message, int change)
{
    Cache__Frame *frame = cache__frame__unpack(NULL, message.size, message.data);
    spy.counts[frame->kind] += change > 0;
    if (frame->kind <= CACHE__FRAME__KIND__RETURN)
        spy.under_way[frame->bus] += change;
    spy.most_under_way = MAX(spy.most_under_way, spy.under_way[frame->bus]);
    cache__frame__free_unpacked(frame, NULL);
}

static void spied_send(struct env *env, size_t peer, struct bytes message)
{
    spy_on(message, 1);
    spy.send(env, peer, message);
}

static bool spied_receive(struct core *core, size_t peer, struct bytes message, struct error *error)
{
    spy_on(message, -1);
    return cache_core.receive(core, peer, message, error);
}

static struct core *spied_open(struct env *env, const struct core_config *config,
                               struct error *error)
{
    spy.send = env->send;
    env->send = spied_send;
    return cache_core.open(env, config, error);
}

#define SHARED_BUS                                                                                 \
    "topology: {protocol: cache, link: {latency: 1ms, jitter: 900us}, nodes: {a: {role: actor}, "  \
    "b: {role: actor}, c: {role: actor}, l1: {capacity: 3, frames: async}, disk: {role: storage}}" \
    ", buses: [[a, b, c, l1], [l1, disk]]}\n"

static void a_bus_carries_one_message_at_a_time(void **state)
{
    struct rehearsal *trial = rehearsal_prepare(
        *state,
        SHARED_BUS "steps: [parallel: [actor: {node: a, kind: random, pending: 8, duration: 2s}, "
                   "actor: {node: b, kind: random, pending: 2, duration: 2s}, "
                   "actor: {node: c, kind: random, duration: 2s}]]",
        1);
    struct core_type spied = cache_core;
    spied.open = spied_open;
    spied.receive = spied_receive;
    rehearsal_replace_core(trial, &spied);
    rehearsal_carry_out(*state, trial);
    assert_int_equal(spy.most_under_way, 1);
    assert_int_equal(spy.counts[CACHE__FRAME__KIND__ASYNC], spy.counts[CACHE__FRAME__KIND__WAIT]);
    for (size_t kind = 0; kind < COUNT_OF(spy.counts); kind++)
        assert_true(spy.counts[kind] > 20);
    ARRAY_EACH (run, &((struct past_requests *)trial->run.result.shared)->runs)
        assert_true(run->reported_count > 20);
    rehearsal_conclude(trial, VERDICT_PASS, "");
}

static struct flood {
    bool forgets_to_count;
    size_t most_open, refused_count;
} flood;

static bool flooded_receive(struct core *core, size_t index, struct bytes message,
                            struct error *error)
{
    struct frame_peer *peer = &((struct cache_node *)core)->frames.peers[index];
    if (flood.forgets_to_count)
        peer->owed_count = 1;
    bool is_taken = cache_core.receive(core, index, message, error);
    flood.most_open = MAX(flood.most_open, peer->unreturned_count);
    if (!is_taken) {
        assert_contains(error->message, "more than 4096 requests open");
        flood.refused_count++;
        flood.forgets_to_count = false;
    }
    return is_taken;
}

static void open_requests_have_a_limit_which_senders_keep(void **state)
{
    for (int forgets = 0; forgets < 2; forgets++) {
        struct rehearsal *trial = rehearsal_prepare(
            *state,
            line_of(*state, "capacity: 6000, write: back, frames: async", "capacity: 1",
                    "link: {between: [l2, disk], latency: 500us}, actor: {node: app, kind: random, "
                    "keys: 1000000, mix: {write: 1}, requests: 5000}, gc: l1, converge"),
            1);
        struct core_type flooded = cache_core;
        flooded.receive = flooded_receive;
        flood = (struct flood){.forgets_to_count = forgets};
        rehearsal_replace_core(trial, &flooded);
        rehearsal_conclude(rehearsal_carry_out(*state, trial), VERDICT_PASS, "");
        assert_int_equal(flood.most_open, FRAMES_MOST_UNRETURNED);
        assert_int_equal(flood.refused_count, forgets);
    }
}

static void a_dead_or_silent_node_does_not_keep_the_bus(void **state)
{
    struct scratch *scratch = *state;
    for (uint64_t seed = 0; seed < 10; seed++) {
        const char *text = arena_printf(
            &scratch->arena,
            SHARED_BUS "steps: [parallel: [actor: {node: a, kind: random, pending: 8, within: 1s}, "
                       "actor: {node: b, kind: random, requests: 50, expect: {failed: 0}}, "
                       "[sleep: 200ms, %s: a]]]",
            seed % 2 ? "kill" : "pause");
        rehearsal_conclude(rehearse(scratch, text, seed), VERDICT_PASS, "");
    }
}

/* The answer to a create is lost, and the request is sent again. Applied twice, it is refused. */
static void a_resent_change_is_applied_once(void **state)
{
    static const char *const settings[] = {"write: back", "write: through", "write: back-on-hit",
                                           "capacity: 0"};
    for (size_t i = 0; i < COUNT_OF(settings); i++)
        rehearsal_conclude(
            play(
                *state, settings[i], NULL,
                "converge, link: {from: l1, to: app, latency: 400ms}, parallel: [actor: {node: app,"
                " kind: serial, script: [create: {key: k, text: v}], expect: {refused: 0, failed: "
                "0}}, [sleep: 200ms, kill: l1, start: l1]], expect: {node: app, path: k, text: v}"),
            VERDICT_PASS, "");
}

/* The cache cannot know that its write-back arrived, so the delete must not cancel the create. */
static void a_delete_after_an_unconfirmed_write_back_holds(void **state)
{
    rehearsal_conclude(play(*state, "write: back", NULL,
                            "write: {node: app, path: k, text: v}, link: {from: disk, to: l1, "
                            "latency: 400ms}, gc: l1, sleep: 100ms, kill: l1, start: l1, delete: "
                            "{node: app, path: k}, expect: {node: app, path: k, absent: true}"),
                       VERDICT_PASS, "");
}

static void requests_end_while_the_storage_is_away(void **state)
{
    struct rehearsal *trial =
        play(*state, "capacity: 4, write: back", NULL,
             "write: {node: app, path: k, text: v}, kill: disk, actor: {node: app, kind: serial, "
             "script: "
             "[read: k, read: other, write: {key: k, text: w}], expect: {hits: 2, failed: 1}}");
    assert_in_range(trial->run.result.duration_ns, 10 * SECOND, 12 * SECOND);
    rehearsal_conclude(trial, VERDICT_PASS, "");
    rehearsal_conclude(play(*state, "", NULL, "kill: disk, actor: {node: app, kind: random}"),
                       VERDICT_UNKNOWN, "disk is not running, so it cannot be stocked");
}

static void a_refused_request_changes_nothing(void **state)
{
    /* Neither takes a line, nor makes `a` recent, so `b` is still there at the end. */
    rehearsal_conclude(
        play(
            *state, "capacity: 2, write: back", NULL,
            "actor: {node: app, kind: serial, script: [put: {key: a, text: 1}, put: {key: b, text: "
            "2}, create: {key: a, text: 3}, write: {key: x, text: 4}, put: {key: c, text: 5}], "
            "expect: {refused: 2}}, actor: {node: app, kind: serial, script: [read: b], expect: "
            "{hits: 1}}, expect: {node: app, path: a, text: 1}"),
        VERDICT_PASS, "");
}

static void keys_are_partitioned_and_braces_keep_them_together(void **state)
{
    struct rehearsal *trial = rehearse(
        *state,
        "topology: {protocol: cache, nodes: {app: {role: actor}, x: {capacity: 200}, y: {capacity: "
        "200}, disk: {role: storage}}, buses: [[app, x, y, disk]]}\n"
        "steps: [actor: {node: app, kind: profiler, profile: scan, keys: 200, requests: 400, "
        "expect:"
        " {misses: 200}}, actor: {node: app, kind: random, prefix: '{fs}', mix: {mkdir: 1}, "
        "requests:"
        " 50, expect: {failed: 0}}, actor: {node: app, kind: random, mix: {mkdir: 1}, requests: "
        "50, "
        "expect: {failed: {at_least: 10, at_most: 40}}}]",
        1);
    assert_in_range(figure(trial, "levels.x.misses"), 70, 180);
    assert_in_range(figure_after(trial, "levels.y.misses"), 70, 180);
}

static void a_performer_branches_and_loops(void **state)
{
    struct rehearsal *trial = play(
        *state, "", NULL,
        "actor: {node: app, kind: performer, script: [repeat: {times: 2, script: [repeat: {times: "
        "9,"
        " until: {text: b}, script: [read: k, if: {answer: failure, then: [create: {key: k, text: "
        "a}], else: [write: {key: k, text: b}]}, read: k]}, delete: k]}], expect: {refused: 2}}");
    assert_int_equal(figure_after(trial, "requests"), 2 * (2 * 3 + 1));
}

static enum verdict verdict_of(struct scratch *scratch, struct rehearsal *trial, const char *name)
{
    size_t i = 0;
    while (strcmp(cache_checks[i].name, name) != 0)
        i++;
    return check_run(&cache_checks[i], &(struct judge){trial->run.history, &scratch->arena})
        .verdict;
}

static void wrong_runs_fail_their_checks(void **state)
{
    rehearsal_conclude(
        play(*state, "write: back", NULL, "write: {node: app, path: k, text: v}, wipe: l1"),
        VERDICT_FAIL, "no order of the changes to k leads a single store to");
    rehearsal_conclude(play(*state, "", NULL, "write: {node: app, path: k, text: v}, wipe: disk"),
                       VERDICT_FAIL, "l1 holds k=\"v\" as a copy, and below it is nothing");
    rehearsal_conclude(
        play(*state, "", NULL, "actor: {node: app, kind: random, expect: {hits: 3}}"), VERDICT_FAIL,
        "the actor app has hits: 3, but it has 990");

    struct rehearsal *trial = play(
        *state, "capacity: 0", NULL,
        "actor: {node: app, kind: serial, script: [mkroot: {key: r, text: /}]}, stop: disk, "
        "snapshot: disk, start: disk, actor: {node: app, kind: serial, script: [mkdir: {key: d, "
        "parent: r, text: d}]}, restore: disk, start: disk, actor: {node: app, kind: serial, "
        "script: [list: r]}");
    assert_int_equal(verdict_of(*state, trial, "linearizable"), VERDICT_FAIL);
    rehearsal_conclude(trial, VERDICT_FAIL, "no order of the changes");
}

/* The history of a larger cache, with nothing that the cache says of itself. */
static void hits_alone_show_an_overfull_cache(void **state)
{
    struct rehearsal *trial = play(*state, "capacity: 6", NULL, "actor: {node: app, kind: random}");
    struct history *history = runner_history(trial->run.runner);
    size_t count = history->events.count;
    while (history->events.items[count - 1].kind != EVENT_OWN)
        count--;
    history_truncate(history, count);
    assert_int_equal(verdict_of(*state, trial, "capacity"), VERDICT_PASS);
    ((int64_t *)history->setup.node_options[1])[CACHE_CAPACITY] = 5;
    assert_int_equal(verdict_of(*state, trial, "capacity"), VERDICT_FAIL);
    history_truncate(history, count - 1);
    assert_int_equal(verdict_of(*state, trial, "progress"), VERDICT_FAIL);
    rehearsal_conclude(trial, VERDICT_PASS, "");
}

static void assert_refused(struct scratch *scratch, const char *text, const char *message)
{
    struct scenario scenario;
    struct error error;
    assert_false(
        scenario_parse(&scenario, "s.yaml", bytes_of_text(text), NULL, &scratch->arena, &error));
    assert_contains(error.message, "s.yaml:");
    assert_contains(error.message, message);
}

static void bad_input_is_refused_with_its_place(void **state)
{
    static const char *const cases[][2] = {
        {"actor: {node: app}", "actor needs 'kind'"},
        {"actor: {node: app, kind: randm}", "did you mean 'random'"},
        {"actor: {node: app, kind: random, a: 2}", "'a' means nothing with kind: random"},
        {"actor: {node: app, kind: random, pending: 0}", "pending must be from 1 to 1024"},
        {"actor: {node: app, kind: random, mix: {read: 0}}", "mix needs a weight"},
        {"actor: {node: app, kind: profiler, b: 0.5}", "b must be at least 1"},
        {"actor: {node: app, kind: trace, file: none.csv}", "none.csv: No such file"},
        {"actor: {node: app, kind: serial, script: [write: k]}", "write must be a map"},
        {"actor: {node: app, kind: serial, script: [if: {}]}", "'if' needs kind: performer"},
        {"actor: {node: app, kind: serial, script: [remove: {key: a, parent: a}]}", "own parent"},
        {"write: {node: app, path: k, size: 2MiB}", "a value has at most 1MiB"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_refused(*state, line_of(*state, "", NULL, cases[i][0]), cases[i][1]);
    assert_refused(*state, line_of(*state, "policy: lfu", NULL, ""), "did you mean 'lru'");
    assert_refused(*state, line_of(*state, "role: actor, write: back", NULL, ""),
                   "l1 has role: actor, to which 'write' means nothing");
    assert_refused(*state, line_of(*state, "role: actor", NULL, ""),
                   "no buses lead from app to a storage");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(policies_miss_as_plain_programs_do),
        scratch_test(promote_hits_more_than_lrus_and_costs_less_than_demote),
        scratch_test(the_block_trace_has_the_published_misses),
        scratch_test(costs_add_up_along_a_chain_and_not_across_branches),
        scratch_test(a_bus_carries_one_message_at_a_time),
        scratch_test(open_requests_have_a_limit_which_senders_keep),
        scratch_test(a_dead_or_silent_node_does_not_keep_the_bus),
        scratch_test(a_resent_change_is_applied_once),
        scratch_test(a_delete_after_an_unconfirmed_write_back_holds),
        scratch_test(requests_end_while_the_storage_is_away),
        scratch_test(a_refused_request_changes_nothing),
        scratch_test(keys_are_partitioned_and_braces_keep_them_together),
        scratch_test(a_performer_branches_and_loops),
        scratch_test(wrong_runs_fail_their_checks),
        scratch_test(hits_alone_show_an_overfull_cache),
        scratch_test(bad_input_is_refused_with_its_place),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
