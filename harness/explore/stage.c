#include "harness/explore/stage.h"

#include "harness/cluster/sim/sim.h"

bool stage_step(struct stage *stage, const struct step *step, struct failure *failure)
{
    struct error error;
    enum step_end end = runner_step(stage->runner, step, &error);
    if (end == STEP_BROKE) {
        enum error_kind kind = error.kind;
        position_blame(step->position, &error);
        error.kind = kind;
        return failure_of_error(failure, &error);
    }
    return end == STEP_DONE ||
           failure_set(failure, end == STEP_FAILED ? EXPECTATIONS_CHECK : PROGRESS_CHECK, "%s",
                       error.message);
}

bool stage_open(struct stage *stage, const struct scenario *scenario, struct failure *failure)
{
    struct error error;
    *stage = (struct stage){.scenario = scenario, .region = region_open(&error)};
    arena_init(&stage->scratch, NULL);
    if (!stage->region)
        return failure_of_error(failure, &error);
    struct sim_config config = {region_allocator(stage->region), &scenario->topology,
                                scenario->seed, NULL};
    stage->cluster = sim_open(&config, &error);
    if (!stage->cluster)
        return failure_of_error(failure, &error);
    stage->runner = runner_new(&scenario->topology, stage->cluster,
                               &(struct runner_settings){.seed = scenario->seed});
    stage->history = runner_history(stage->runner);
    if (!runner_start_nodes(stage->runner, &error))
        return failure_of_error(failure, &error);
    ARRAY_EACH (step, &scenario->steps)
        if (!stage_step(stage, step, failure))
            return false;
    return true;
}

void stage_close(struct stage *stage)
{
    runner_free(stage->runner);
    region_close(stage->region);
    arena_clear(&stage->scratch);
    for (size_t slot = 0; slot < SUBJECT_MAX_ACTIONS; slot++)
        buffer_free(&stage->slots[slot].image);
}

void *stage_new_notes(struct stage *stage, size_t item_size)
{
    return memory_new(region_allocator(stage->region),
                      stage->scenario->topology.node_count * item_size);
}

void stage_save(struct stage *stage, size_t slot)
{
    region_save(stage->region, &stage->slots[slot].image);
    stage->slots[slot].event_count = stage->history->events.count;
}

void stage_restore(struct stage *stage, size_t slot)
{
    region_restore(stage->region, &stage->slots[slot].image);
    history_truncate(stage->history, stage->slots[slot].event_count);
    arena_clear(&stage->scratch);
}
