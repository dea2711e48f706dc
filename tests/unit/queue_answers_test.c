/* Queueing models whose answers are known: from the paper, from formulas, and from other solvers.
 */
#include <glob.h>
#include <jansson.h>
#include <math.h>
#include <unistd.h>

#include "harness/model/queue/fit.h"
#include "harness/model/queue/raid.h"
#include "tests/support/queue_models.h"

#define MODELS SOURCE_DIR "/topologies/models/"
#define SHARED_NETS SOURCE_DIR "/../shared/data/nets/"

static double mean_of(const struct queue_answer *answer, const char *place)
{
    return queue_figure(answer, QUEUE_PLACES, place, QUEUE_MEAN).mean;
}

static struct queue_answer text_solved(void **state, const char *text, enum queue_method method)
{
    return queue_solved(net_of_text(*state, text), method);
}

static const struct printed_figure {
    enum queue_subject subject;
    enum queue_figure figure;
    const char *id;
    double values[2]; /* with full stripes served at 12, and at 16 */
} printed_figures[] = {
    {QUEUE_PLACES, QUEUE_MEAN, "Think", {250, 187.5}},
    {QUEUE_PLACES, QUEUE_MEAN, "DiskA", {1.4, 0.778}},
    {QUEUE_PLACES, QUEUE_MEAN, "DiskB", {5, 1.667}},
    {QUEUE_PLACES, QUEUE_MEAN, "CPU", {2, 1}},
    {QUEUE_PLACES, QUEUE_MEAN, "RAID-1", {5, 1.667}},
    {QUEUE_PLACES, QUEUE_MEAN, "RAID-2", {5, 1.667}},
    {QUEUE_PLACES, QUEUE_UTILISATION, "RAID-1", {0.833, 0.625}},
    {QUEUE_PLACES, QUEUE_UTILISATION, "RAID-2", {0.833, 0.625}},
    {QUEUE_PLACES, QUEUE_UTILISATION, "DiskA", {0.583, 0.438}},
    {QUEUE_PLACES, QUEUE_UTILISATION, "DiskB", {0.833, 0.625}},
    {QUEUE_PLACES, QUEUE_UTILISATION, "CPU", {0.667, 0.5}},
    {QUEUE_WORKLOADS, QUEUE_THROUGHPUT, "users", {4.167, 3.125}},
    {QUEUE_WORKLOADS, QUEUE_RESPONSE_TIME, "users", {4.416, 2.169}},
};

#define HALF_A_DIGIT 0.00050001

static void assert_printed(const struct queue_answer *answer, size_t column)
{
    for (size_t i = 0; i < COUNT_OF(printed_figures); i++) {
        const struct printed_figure *printed = &printed_figures[i];
        struct estimate got = queue_figure(answer, printed->subject, printed->id, printed->figure);
        double margin = answer->method == QUEUE_SIM ? got.ci95 : 0;
        assert_true(margin < 0.1 * got.mean);
        assert_within(got.mean, printed->values[column], HALF_A_DIGIT + margin);
    }
}

static void table_1_and_section_6_4_by_product_form(void **state)
{
    static const char *const files[] = {MODELS "raid.yaml", MODELS "raid-faster.yaml",
                                        MODELS "raid.gpmif.xml"};
    static const double populations[] = {268.4, 194.3};
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        struct queue_answer answer = queue_solved(net_of_file(*state, files[i]), QUEUE_AUTO);
        assert_int_equal(answer.method, QUEUE_PRODUCT_FORM);
        assert_printed(&answer, i % 2);
        assert_within(mean_of(&answer, "Think") +
                          queue_figure(&answer, QUEUE_WORKLOADS, "users", QUEUE_MEAN).mean,
                      populations[i % 2], 0.05);
    }
}

static void table_1_and_section_6_4_by_simulation(void **state)
{
    static const char *const files[] = {MODELS "raid.yaml", MODELS "raid-faster.yaml"};
    struct queue_settings settings = QUEUE_DEFAULTS;
    settings.method = QUEUE_SIM;
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        struct queue_answer answer;
        struct error error;
        assert_ok(queue_solve(net_of_file(*state, files[i]), &settings, &answer, &error), &error);
        assert_printed(&answer, i);
    }
}

static void the_nets_of_section_5_1(void **state)
{
    static const char *const files[] = {MODELS "block-closed.yaml", MODELS "block-random.yaml",
                                        MODELS "block-open.yaml"};
    struct queue_answer exact[3], direct[3];
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        const struct net *net = net_of_file(*state, files[i]);
        exact[i] = queue_solved(net, QUEUE_PRODUCT_FORM);
        direct[i] = queue_solved(net, QUEUE_CTMC);
        queue_assert_agree(*state, &exact[i], &direct[i], i ? 1e-5 : 1e-12, files[i]);
        assert_int_equal(direct[i].bounds != NULL, i > 0);
    }
    assert_int_equal(direct[0].states, 11 * 12 * 23 / 6);
    /* Figure 4's flows are all 2·3/12. It is never empty, which the paper's product would allow. */
    double empty = (1 - 0.5 / 2) * (1 - 0.5 / 3) * (1 - 0.5 / 4) * (1 - 0.5 / 5) * (1 - 0.5 / 6);
    assert_within(mean_of(&exact[1], "P1"), 0.5 / (2 - 0.5) / (1 - empty), 1e-12);
    /* The open net's flows are 3, 2 and 1 times its arrivals. */
    assert_within(mean_of(&exact[2], "P1"), 3.0 / (12 - 3), 1e-12);
    assert_within(mean_of(&exact[2], "P5"), 2.0 / (16 - 2), 1e-12);
}

/* Section 6.5: with single disks and full stripes, x^(d-1) = p·μ1·…·μd / (μ·p1·…·pd). */
static void full_stripes_have_a_product_form_at_any_size(void **state)
{
    struct queue_answer answer = text_solved(
        state,
        "raids: {R: {disks: 5, stripes: {1: {share: 0.9, rate: 5}, 5: {share: 0.1, rate: 12}}}}\n"
        "workloads: {w: {jobs: 500, think_time: 60s, start: R}}",
        QUEUE_PRODUCT_FORM);
    assert_within(queue_figure(&answer, QUEUE_WORKLOADS, "w", QUEUE_THROUGHPUT).mean,
                  pow(0.1 * pow(5 / 0.18, 5) / 12, 1.0 / 4), 1e-8);
}

static void a_wide_raid_is_fitted_and_reads_back(void **state)
{
    struct net *net =
        net_of_text(*state, "raids: {R: {disks: 128, rate: 100, stripes: [1, 2, 3, 4, 5, 128]}}\n"
                            "workloads: {w: {rate: 800, start: R}}");
    struct fitted_routing routing;
    struct error error;
    assert_ok(fit_routing(net, &routing, &error), &error);
    assert_true(routing.stripes.items[routing.stripes.count - 1].fitted < 1e-100);
    struct queue_answer before = queue_solved(net, QUEUE_PRODUCT_FORM);
    struct queue_answer after = queue_solved(net_exported(*state, net), QUEUE_PRODUCT_FORM);
    queue_assert_agree(*state, &before, &after, 0, "128 disks");
}

static void every_shipped_model_reads_back_from_pnml(void **state)
{
    glob_t found;
    assert_int_equal(glob(MODELS "*", 0, NULL, &found), 0);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        const struct net *net = net_of_file(*state, found.gl_pathv[i]);
        struct queue_settings settings = queue_test_settings(QUEUE_AUTO);
        struct queue_answer before, after;
        struct error error;
        settings.most_states = 1000;
        settings.firings = 4000;
        assert_ok(queue_solve(net, &settings, &before, &error), &error);
        assert_ok(queue_solve(net_exported(*state, net), &settings, &after, &error), &error);
        assert_int_equal(before.method, after.method);
        assert_null(queue_difference(&before, &after, 0, 0, net->arena));
    }
    globfree(&found);
}

static void queues_with_formulas(void **state)
{
    static const struct {
        const char *text;
        enum queue_method method; /* the one that auto should choose */
        double mean;
    } cases[] = {
        {"queues: {Q: {rate: 10}}\nworkloads: {w: {rate: 7, start: Q}}", QUEUE_PRODUCT_FORM,
         7.0 / 3},
        {"queues: {Q: {rate: 1, servers: 2}}\nworkloads: {w: {rate: 1.5, start: Q}}",
         QUEUE_PRODUCT_FORM, 24.0 / 7},
        {"queues: {Q: {rate: 1, discipline: is}}\nworkloads: {w: {rate: 40, start: Q}}",
         QUEUE_PRODUCT_FORM, 40},
        /* So loaded that all 64 servers are always busy, where the textbook recursion breaks down.
         */
        {"queues: {Q: {rate: 1, servers: 64}}\n"
         "workloads: {w: {jobs: 2000, think_time: 1, start: Q}}",
         QUEUE_PRODUCT_FORM, 2000 - 64},
        /* M/M/1/3 at a load of 2, by a capacity and by an inhibitor arc. */
        {"places: {Q: {capacity: 3}}\ntransitions: {a: {rate: 2, out: Q}, d: {rate: 1, in: Q}}",
         QUEUE_CTMC, 34.0 / 15},
        {"places: {Q}\ntransitions: {a: {rate: 2, out: Q, unless: {Q: 3}}, d: {rate: 1, in: Q}}",
         QUEUE_CTMC, 34.0 / 15},
        /* Arrivals in pairs, and then in batches far beyond the first truncation. */
        {"places: {Q}\ntransitions: {a: {rate: 1, out: {Q: 2}}, d: {rate: 4, in: Q}}", QUEUE_CTMC,
         1.5},
        {"places: {Q}\ntransitions: {a: {rate: 1, out: {Q: 30}}, d: {rate: 150, in: Q}}",
         QUEUE_CTMC, 0.25 * 15.5},
        /* A source with a place of its own, whose growth must be discovered. */
        {"places: {S: 1, Q}\ntransitions: {a: {rate: 1, in: S, out: [S, Q]}, d: {rate: 2, in: Q}}",
         QUEUE_CTMC, 1},
        /* Q sets its records only as P, which grows too, runs empty. */
        {"places: {S: 1, P: 3, Q}\ntransitions: {a: {rate: 1, in: S, out: [S, P]}, "
         "b: {rate: 3, in: [S, P], out: [S, Q]}, c: {rate: 3, in: Q}}",
         QUEUE_CTMC, 0.5},
        /* Q's records lie off the loop that fills it. */
        {"places: {S: 1, Z: {capacity: 1}, Q}\ntransitions: {a: {rate: 1, in: S, out: [S, Q]}, "
         "d: {rate: 2, in: [S, Q], out: S}, z: {rate: 1, in: S, out: {Z: 1, Q: 3}}, "
         "s: {rate: 1, in: {Z: 1, Q: 3}, out: S}}",
         QUEUE_CTMC, 2.5},
        /* A fast queue, whose restarts at the edge must not disturb a slow switch. */
        {"places: {F, Up: {tokens: 1, capacity: 1}, Q}\ntransitions: {a: {rate: 1e6, out: F}, "
         "d: {rate: 2e6, in: F}, fail: {rate: 1e-5, in: Up, out: Q}, mend: {rate: 1e-5, in: Q, "
         "out: Up}}",
         QUEUE_CTMC, 0.5},
        /* A loop of immediate transitions, which leaves for Q with a chance of 2/3. */
        {"places: {A: 1, B, Q, R}\ntransitions: {ab: {weight: 1, in: A, out: B}, "
         "ba: {weight: 1, in: B, out: A}, q: {weight: 1, in: A, out: Q}, r: {weight: 1, in: B, "
         "out: R}}",
         QUEUE_CTMC, 2.0 / 3},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct queue_answer answer = text_solved(state, cases[i].text, QUEUE_AUTO);
        assert_int_equal(answer.method, cases[i].method);
        assert_within(mean_of(&answer, "Q"), cases[i].mean, 1e-5);
    }
}

/* Two classes with unequal times make M/G/1, where order matters and processor sharing does not. */
static void first_come_first_served_follows_pollaczek_and_khinchine(void **state)
{
    struct queue_answer answer = text_solved(
        state,
        "queues: {Q}\nworkloads:\n  short: {rate: 2, start: Q, service_times: {Q: 0.1}}\n"
        "  long: {rate: 0.3, start: Q, service_times: {Q: 1}}",
        QUEUE_AUTO);
    assert_int_equal(answer.method, QUEUE_SIM);
    assert_contains(answer.passed_over[QUEUE_PRODUCT_FORM], "service times differ");
    struct estimate time = queue_figure(&answer, QUEUE_WORKLOADS, "short", QUEUE_RESPONSE_TIME);
    assert_true(time.ci95 < 0.06);
    assert_within(time.mean, 0.1 + (2 * 0.01 + 0.3) / 0.5, 2 * time.ci95);
}

static void a_raid_in_memory_as_a_block_and_as_a_fork_join(void **state)
{
    struct arena *arena = &((struct scratch *)*state)->arena;
    struct raid_stripe stripe = {.size = 2, .share = 1};
    struct raid raid = {"R", .disks = 2, .service_time = 0.01, .stripes = &stripe,
                        .stripe_count = 1};
    struct queue_settings settings = queue_test_settings(QUEUE_AUTO);
    struct raid_prediction block, joined;
    struct error error;
    settings.firings = 1000000;
    assert_ok(raid_predict(&raid, 50, &settings, arena, &block, &error), &error);
    assert_int_equal(block.method, QUEUE_PRODUCT_FORM);
    assert_within(block.response_time.mean, 1 / (1 / 0.015 - 50), 1e-12);
    assert_within(block.utilisations[1].mean, 0.75, 1e-12);
    assert_false(raid_predict(&raid, 70, &settings, arena, &block, &error));
    assert_contains(error.message, "unstable");

    /* For two disks the time is known exactly: (12 - ρ) / 8 times that of M/M/1. */
    raid.is_fork_join = true;
    assert_ok(raid_predict(&raid, 50, &settings, arena, &joined, &error), &error);
    assert_true(joined.response_time.ci95 < 0.0005);
    assert_within(joined.response_time.mean, 11.5 / 8 / 50, 2 * joined.response_time.ci95);
    assert_within(joined.utilisations[0].mean, 0.5, 2 * joined.utilisations[0].ci95);
    assert_false(raid_predict(&raid, 100, &settings, arena, &joined, &error));
    assert_contains(error.message, "utilisation of 1,");
}

static void a_stripe_that_leaves_in_pieces_is_one_request(void **state)
{
    struct queue_answer answer = text_solved(
        state,
        "raids: {R: {disks: 2, rate: 4, stripes: [1, 2]}}\nworkloads: {w: {rate: 2, start: R}}",
        QUEUE_CTMC);
    double stay = queue_figure(&answer, QUEUE_PLACES, "R-1", QUEUE_RESPONSE_TIME).mean;
    assert_within(queue_figure(&answer, QUEUE_BLOCKS, "R", QUEUE_THROUGHPUT).mean, 2, 1e-6);
    assert_within(queue_figure(&answer, QUEUE_BLOCKS, "R", QUEUE_RESPONSE_TIME).mean, stay, 1e-6);
    assert_within(queue_figure(&answer, QUEUE_WORKLOADS, "w", QUEUE_RESPONSE_TIME).mean, stay,
                  1e-6);
}

#define GROWING "places: {Q}\ntransitions: {a: {rate: 1, out: {Q: 2}}, d: {rate: 1, in: Q}}"
#define TRAPPED                                                                                    \
    "places: {A: 1, B, C}\ntransitions:\n  go: {rate: 1, in: A, out: B}\n"                         \
    "  x: {weight: 1, in: B, out: C}\n  y: {weight: 1, in: C, out: B}"

static void what_cannot_be_solved_is_named(void **state)
{
    static const struct {
        const char *text;
        enum queue_method method;
        enum error_kind kind;
        const char *message;
    } cases[] = {
        {"queues: {Q: {rate: 1}}\nworkloads: {w: {rate: 1, start: Q}}", QUEUE_SIM, ERROR_INPUT,
         "m:1:10: the model is unstable: 'Q' would have a utilisation of 1,"},
        {"raids: {R: {disks: 2, stripes: {1: {share: 0.5, rate: 5}, 2: {share: 0.5, rate: 8}}}}\n"
         "workloads: {w: {jobs: 1, think_time: 1, start: R}}",
         QUEUE_AUTO, ERROR_INPUT,
         "m:1:9: the model is unstable: forks bring 'R-1' a load of 1.25,"},
        {GROWING, QUEUE_CTMC, ERROR_INPUT,
         "m:1:10: the model is unstable, or very nearly: 'Q' grows"},
        {GROWING, QUEUE_SIM, ERROR_INPUT, "m:1:10: the model is unstable, or needs far more"},
        {"places: {Q}\ntransitions: {a: {rate: 1, out: {Q: 2}}, d: {rate: 2, in: Q}}", QUEUE_AUTO,
         ERROR_INPUT, "m:1:10: the model is unstable"},
        {TRAPPED, QUEUE_AUTO, ERROR_INPUT,
         "m:4:3: a timeless trap: the immediate transitions 'x', 'y'"},
        {TRAPPED, QUEUE_SIM, ERROR_INPUT,
         "m:4:3: a timeless trap: the immediate transitions 'x', 'y'"},
        {"places: {A: 60000, B}\n"
         "transitions: {x: {rate: 1, in: A, out: B}, y: {rate: 1, in: B, out: A}}",
         QUEUE_CTMC, ERROR_SYSTEM, "m:1:10: too many states: stopped at 50001, in which 'A'"},
        {"raids: {R: {disks: 2, rate: 4, stripes: [1, 2]}}\nworkloads: {w: {rate: 2, start: R}}",
         QUEUE_PRODUCT_FORM, ERROR_SYSTEM,
         "m:1:45: no product form: Proposition 1 fails at 'R.1-2'': the rate equations give it a "
         "load of 0.375, but the product of the loads of R-1 + R-2 is 0.015625"},
        /* Half of the time it ends at once, and half of the time it is M/M/1 for ever. */
        {"places: {A: 1, S, Q}\ntransitions: {end: {rate: 1, in: A}, go: {rate: 1, in: A, out: S}, "
         "a: {rate: 1, in: S, out: [S, Q]}, d: {rate: 2, in: Q}}",
         QUEUE_CTMC, ERROR_SYSTEM, "m:1:19: no truncation will do"},
        {GROWING, QUEUE_PRODUCT_FORM, ERROR_SYSTEM,
         "'a' gives 2 Q, and no transition takes just that"},
        {"places: {Q: {capacity: 1}}", QUEUE_PRODUCT_FORM, ERROR_SYSTEM, "'Q' has a capacity"},
        {"raids: {R: {disks: 2, rate: 4, model: fork-join}}\nworkloads: {w: {rate: 2, start: R}}",
         QUEUE_CTMC, ERROR_SYSTEM, "which tasks of 'R' belong together"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct queue_settings settings = queue_test_settings(cases[i].method);
        struct queue_answer answer;
        struct error error;
        assert_false(queue_solve(net_of_text(*state, cases[i].text), &settings, &answer, &error));
        assert_contains(error.message, cases[i].message);
        assert_int_equal(error.kind, cases[i].kind);
    }
}

static void a_run_that_has_not_settled_says_so(void **state)
{
    struct queue_answer answer =
        text_solved(state,
                    "places: {A: 100000, B}\n"
                    "transitions: {x: {rate: 2, in: A, out: B}, y: {rate: 1, in: B, out: A}}",
                    QUEUE_SIM);
    assert_true(answer.notes.count > 0);
    assert_contains(answer.notes.items[0], "had not settled: 'B'");
}

static struct queue_answer shared_solved(void **state, const char *name, enum queue_method method)
{
    struct scratch *scratch = *state;
    return queue_solved(net_of_file(scratch, arena_printf(&scratch->arena, SHARED_NETS "%s", name)),
                        method);
}

static void other_peoples_files_give_their_answers(void **state)
{
    if (access(SHARED_NETS "expected.json", R_OK) != 0)
        skip();
    json_t *expected = json_load_file(SHARED_NETS "expected.json", 0, NULL), *entry, *mean;
    const char *name, *place;
    assert_true(json_object_size(expected) >= 5);
    json_object_foreach (expected, name, entry) {
        struct queue_answer answer = shared_solved(state, name, QUEUE_CTMC);
        assert_int_equal(answer.states, json_integer_value(json_object_get(entry, "states")));
        json_object_foreach (json_object_get(entry, "mean_tokens"), place, mean)
            assert_within(mean_of(&answer, place), json_number_value(mean), 5.1e-7);
    }
    json_decref(expected);

    struct queue_answer answer = shared_solved(state, "gspn3.xml", QUEUE_AUTO);
    assert_within(mean_of(&answer, "P2") * mean_of(&answer, "P5"), 1, 1e-12);
    answer = shared_solved(state, "Simple Coloured Net.xml", QUEUE_AUTO);
    assert_within(mean_of(&answer, "P1"), 1, 1e-12);
    answer = shared_solved(state, "pmif_example_closed.xml", QUEUE_AUTO);
    const struct estimate *withdrawal = queue_figures(&answer, QUEUE_WORKLOADS, "Withdrawal");
    const struct estimate *balance = queue_figures(&answer, QUEUE_WORKLOADS, "Get_balance");
    assert_within(withdrawal[QUEUE_THROUGHPUT].mean, 0.046707, 5e-7);
    assert_within(withdrawal[QUEUE_RESPONSE_TIME].mean, 11.41002, 5e-6);
    assert_within(balance[QUEUE_THROUGHPUT].mean, 0.061899, 5e-7);
    assert_within(balance[QUEUE_RESPONSE_TIME].mean, 6.15530, 5e-6);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(table_1_and_section_6_4_by_product_form),
        scratch_test(table_1_and_section_6_4_by_simulation),
        scratch_test(the_nets_of_section_5_1),
        scratch_test(full_stripes_have_a_product_form_at_any_size),
        scratch_test(a_wide_raid_is_fitted_and_reads_back),
        scratch_test(every_shipped_model_reads_back_from_pnml),
        scratch_test(queues_with_formulas),
        scratch_test(first_come_first_served_follows_pollaczek_and_khinchine),
        scratch_test(a_raid_in_memory_as_a_block_and_as_a_fork_join),
        scratch_test(a_stripe_that_leaves_in_pieces_is_one_request),
        scratch_test(what_cannot_be_solved_is_named),
        scratch_test(a_run_that_has_not_settled_says_so),
        scratch_test(other_peoples_files_give_their_answers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
