/* The search of protocols that take calls: that its savings lose no state of the real cores, and
 * that it notices a deadlock, an endless exchange and a fingerprint that hides something. */
#include "base/table.h"
#include "harness/explore/exploration.h"
#include "harness/explore/search.h"
#include "tests/support/scratch.h"
#include "tests/support/test.h"

#define CHUNK                                                                                      \
    "topology: {protocol: chunk, nodes: 2, options: {copies: 2}}\n"                                \
    "steps: [{write: {node: c1, path: f, text: xx}}]\n"
#define CACHE                                                                                      \
    "topology: {protocol: cache, buses: [[a, c], [b, c], [c, s]], nodes: {a: {role: actor}, "      \
    "  b: {role: actor}, c: {capacity: 1, write: back, message_cost: 0, event_cost: 0}, "          \
    "  s: {role: storage, message_cost: 0, event_cost: 0}}}\n"

struct outcome_of_search {
    struct search_report report;
    uint64_t state_sum; /* stands for the set of states */
    bool passed;
};

static void add_state(void *sum, uint64_t state)
{
    *(uint64_t *)sum += state;
}

static struct scenario parse(struct scratch *scratch, const char *text)
{
    struct scenario scenario;
    struct error error;
    assert_ok(scenario_parse(&scenario, "search.yaml", bytes_of_text(text), NULL, &scratch->arena,
                             &error),
              &error);
    return scenario;
}

/* With no memory of its own, a walk has the cores carry out every action. */
static struct outcome_of_search *search(struct scratch *scratch, const struct scenario *scenario,
                                        bool unreduced, struct share share)
{
    struct error error;
    struct exploration *exploration = exploration_new(scenario, &scratch->arena, &error);
    assert_ok(exploration, &error);
    struct outcome_of_search *outcome = arena_new(&scratch->arena, 1, sizeof *outcome);
    struct search_plan plan = {.depth = exploration->usual_depth,
                               .memory_bytes = 16 * MIB,
                               .share = share,
                               .unreduced = unreduced,
                               .context = &outcome->state_sum,
                               .judged = add_state};
    outcome->passed =
        exploration->start(exploration, unreduced ? 0 : 8 * MIB, &outcome->report.trail.failure) &&
        search_run(&exploration->subject, &plan, &outcome->report);
    exploration->stop(exploration);
    return outcome;
}

static void the_savings_lose_no_state(void **state)
{
    const char *searches[] = {
        CHUNK "explore: {clients: {c1: patch, c2: read}, calls: 2}",
        CHUNK "explore: {clients: {c1: read}, actions: [crash, kill, reset, timer], calls: 1,\n"
              "  nodes: n1}",
        CHUNK "explore: {clients: c1, actions: [write, patch, append, delete, read], calls: 2}",
        CACHE "explore: {calls: 2}",
    };
    for (size_t i = 0; i < COUNT_OF(searches); i++) {
        struct scenario scenario = parse(*state, searches[i]);
        const struct outcome_of_search *full = search(*state, &scenario, true, SHARE_WHOLE);
        assert_string_equal(full->report.trail.failure.detail, "");
        assert_true(full->passed && full->report.exhausted && full->report.states > 100);
        uint64_t states = 0, state_sum = 0, sequences = 0;
        for (size_t part = 0; part < 2; part++) {
            const struct outcome_of_search *reduced =
                search(*state, &scenario, false, share_part(SHARE_WHOLE, part, 2));
            assert_true(reduced->passed && reduced->report.exhausted);
            states += reduced->report.states;
            state_sum += reduced->state_sum;
            sequences += reduced->report.sequences;
        }
        print_message("%zu states, by %zu actions in place of %zu\n", (size_t)states,
                      (size_t)sequences, (size_t)full->report.sequences);
        assert_int_equal(states, full->report.states);
        assert_int_equal(state_sum, full->state_sum);
        assert_true(sequences < full->report.sequences);
    }
}

static const struct core_type *sound_core;

static uint64_t hide_everything(struct core *core)
{
    return 0;
}

static bool swallow_reads(struct core *core, const Control__Request *request, struct error *error)
{
    return (request->command_case == CONTROL__REQUEST__COMMAND_CALL &&
            request->call->kind == CONTROL__CALL__KIND__READ) ||
           sound_core->command(core, request, error);
}

static const struct failure *failure_with(struct scratch *scratch, struct core_type changes)
{
    struct scenario scenario = parse(scratch, CHUNK "explore: {actions: [patch, read]}");
    struct core_type core = *(sound_core = scenario.topology.core);
    core.fingerprint = changes.fingerprint ? changes.fingerprint : core.fingerprint;
    core.command = changes.command ? changes.command : core.command;
    scenario.topology.core = &core;
    const struct outcome_of_search *outcome = search(scratch, &scenario, false, SHARE_WHOLE);
    assert_false(outcome->passed);
    return &outcome->report.trail.failure;
}

static void a_call_that_never_ends_fails_progress(void **state)
{
    const struct failure *failure =
        failure_with(*state, (struct core_type){.command = swallow_reads});
    assert_string_equal(failure->check, "progress");
    assert_contains(failure->detail, "has 1 open call");
}

static void a_fingerprint_that_hides_something_gives_no_verdict(void **state)
{
    const struct failure *failure =
        failure_with(*state, (struct core_type){.fingerprint = hide_everything});
    assert_string_equal(failure->check, "");
    assert_contains(failure->detail, "cannot be trusted");
}

/* One call starts a counter, which free actions then raise for ever, modulo its period. */
static struct {
    uint64_t now, period, slots[SUBJECT_MAX_ACTIONS];
} toy;

static void list(struct subject *self, struct actions *actions)
{
    *ARRAY_ADD(NULL, actions) = toy.now > 0;
}

static uint32_t footprint(struct subject *self, uint64_t action)
{
    return 1;
}

static uint64_t fingerprint(struct subject *self, size_t part)
{
    return toy.now;
}

static void save(struct subject *self, size_t slot)
{
    toy.slots[slot] = toy.now;
}

static void restore(struct subject *self, size_t slot)
{
    toy.now = toy.slots[slot];
}

static bool apply(struct subject *self, uint64_t action, struct failure *failure)
{
    toy.now = toy.now % toy.period + 1;
    return true;
}

static bool judge(struct subject *self, struct failure *failure)
{
    return true;
}

static bool is_free(struct subject *self, uint64_t action)
{
    return action == 1;
}

static void free_actions_without_end_fail_progress(void **state)
{
    const uint64_t periods[] = {1, 3, UINT64_MAX};
    for (size_t i = 0; i < COUNT_OF(periods); i++) {
        toy.now = 0;
        toy.period = periods[i];
        struct subject subject = {1,       list,  footprint, fingerprint,       save,
                                  restore, apply, judge,     .is_free = is_free};
        struct search_report report = {0};
        struct search_plan plan = {.depth = 1, .memory_bytes = MIB, .share = SHARE_WHOLE};
        assert_false(search_run(&subject, &plan, &report));
        assert_string_equal(report.trail.failure.check, "progress");
        assert_int_equal(report.trail.loop_length, periods[i] == UINT64_MAX ? 0 : periods[i]);
    }
}

static void a_wrong_section_is_refused_at_its_place(void **state)
{
    const char *cases[][2] = {
        {CHUNK "explore: {actions: [raed]}", "search.yaml:3:21: "},
        {CHUNK "explore: {actions: [crash]}", "need a call"},
        {CHUNK "explore: {clients: n1}", "n1 takes no calls"},
        {CHUNK "explore: {clients: {c1: crash}}", "only calls"},
        {CHUNK "explore: {clients: {c1: read}, actions: read}", "only faults"},
        {CHUNK "explore: {faults: 2}", "'faults' needs"},
        {CHUNK "explore: {offsets: [1]}", "'offsets' needs"},
        {CHUNK "explore: {calls: 0}", "from 1 to 30"},
        {CHUNK "explore: {paths: []}", "must not be empty"},
        {CHUNK "explore: {reach: replicas-difer}", "replicas-differ"},
        {CACHE "\nexplore: {actions: append}", "no call 'append'"},
    };
    struct scratch *scratch = *state;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct scenario scenario = parse(scratch, cases[i][0]);
        struct error error;
        assert_null(exploration_new(&scenario, &scratch->arena, &error));
        assert_int_equal(error.kind, ERROR_INPUT);
        assert_contains(error.message, "search.yaml:3:");
        assert_contains(error.message, cases[i][1]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(the_savings_lose_no_state),
        scratch_test(a_call_that_never_ends_fails_progress),
        scratch_test(a_fingerprint_that_hides_something_gives_no_verdict),
        cmocka_unit_test(free_actions_without_end_fail_progress),
        scratch_test(a_wrong_section_is_refused_at_its_place),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
