#include "tests/support/rehearsal.h"

#include "harness/cluster/sim/sim.h"
#include "harness/history/history_file.h"

struct rehearsal *rehearsal_prepare(struct scratch *scratch, const char *text, uint64_t seed)
{
    struct rehearsal *trial = arena_new(&scratch->arena, 1, sizeof *trial);
    struct error error;
    assert_ok(scenario_parse(&trial->scenario, "s.yaml", bytes_of_text(text), NULL, &scratch->arena,
                             &error),
              &error);
    trial->scenario.seed = seed;
    trial->cluster =
        sim_open(&(struct sim_config){.topology = &trial->scenario.topology, .seed = seed}, &error);
    assert_ok(trial->cluster, &error);
    return trial;
}

void rehearsal_replace_core(struct rehearsal *trial, const struct core_type *core)
{
    struct error error;
    trial->replaced = trial->scenario.topology;
    trial->replaced.core = core;
    trial->cluster->close(trial->cluster);
    trial->cluster = sim_open(
        &(struct sim_config){.topology = &trial->replaced, .seed = trial->scenario.seed}, &error);
    assert_ok(trial->cluster, &error);
}

struct rehearsal *rehearsal_carry_out(struct scratch *scratch, struct rehearsal *trial)
{
    struct run_settings settings = {.runner = {.seed = trial->scenario.seed,
                                               .trace = &trial->trace,
                                               .trace_arena = &scratch->arena},
                                    .terse = trial->is_terse};
    struct error error;
    run_scenario(&trial->run, &trial->scenario, trial->cluster, &settings, &error);
    return trial;
}

struct rehearsal *rehearse(struct scratch *scratch, const char *text, uint64_t seed)
{
    return rehearsal_carry_out(scratch, rehearsal_prepare(scratch, text, seed));
}

void rehearsal_conclude(struct rehearsal *trial, enum verdict verdict, const char *detail)
{
    const struct result *result = &trial->run.result;
    const struct judged_check *failure = result_first_failure(result);
    const char *said = result->error ? result->error : failure ? failure->detail : "";
    if (verdict == VERDICT_PASS)
        assert_string_equal(said, "");
    assert_contains(said, detail);
    assert_string_equal(verdict_name(result->verdict), verdict_name(verdict));
    run_free(&trial->run);
    trial->cluster->close(trial->cluster);
}

const char *rehearsal_history(struct scratch *scratch, const struct rehearsal *trial)
{
    struct error error;
    assert_ok(history_save(trial->run.history, scratch->root, &error), &error);
    return scratch_read(scratch, "history.jsonl");
}
