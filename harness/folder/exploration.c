#include "harness/folder/exploration.h"

#include "harness/cluster/sim/sim.h"
#include "harness/folder/explore/action.h"
#include "harness/folder/explore/judgement.h"
#include "node/folder/folder.h"

#define USUAL_DEPTH 4

struct folder_exploration {
    struct exploration exploration;
    struct vocabulary vocabulary;
    struct folder_world world;
    struct folder_judge judge;
};

static struct folder_exploration *of_subject(struct subject *subject)
{
    return CONTAINER_OF(subject, struct folder_exploration, exploration.subject);
}

static struct folder_exploration *of_exploration(struct exploration *exploration)
{
    return CONTAINER_OF(exploration, struct folder_exploration, exploration);
}

static uint64_t count_news(struct folder_world *world, size_t from, size_t to)
{
    struct vector news = {.allocator = &world->stage.scratch.allocator};
    vector_subtract(&news, &world->pasts[from].knowledge, &world->pasts[to].knowledge);
    uint64_t count = 0;
    ARRAY_EACH (interval, &news)
        count += interval->last - interval->first + 1;
    return count;
}

static void list(struct subject *self, struct actions *actions)
{
    const struct vocabulary *vocabulary = &of_subject(self)->vocabulary;
    struct folder_world *world = &of_subject(self)->world;
    struct cluster *cluster = world->stage.cluster;
    uint64_t changes = 0;
    for (size_t node = 0; node < self->part_count; node++)
        changes += world->pasts[node].changes;
    for (size_t node = 0; node < self->part_count; node++) {
        struct volume *volume = cluster->volume(cluster, node);
        if (changes < vocabulary->most_changes && node_list_covers(&vocabulary->users, node))
            folder_action_list_changes(vocabulary, node, volume, actions, &world->stage.scratch);
        for (size_t to = 0; to < self->part_count; to++)
            if (topology_has_edge(vocabulary->topology, node, to))
                folder_action_list_syncs(vocabulary, node, to, volume, count_news(world, node, to),
                                         actions, &world->stage.scratch);
        folder_action_list_chores(vocabulary, node, !sim_journal_is_empty(cluster, node), actions);
    }
}

static uint32_t footprint(struct subject *self, uint64_t packed)
{
    struct folder_action action = folder_action_unpack(packed);
    if (action.verb >= VERB_CRASH) /* its peers lose their connections */
        return (1u << self->part_count) - 1;
    return 1u << action.node | (verb_is_sync(action.verb) ? 1u << action.peer : 0);
}

static uint64_t fingerprint(struct subject *self, size_t part)
{
    return folder_world_fingerprint(&of_subject(self)->world, part);
}

static void save(struct subject *self, size_t slot)
{
    stage_save(&of_subject(self)->world.stage, slot);
}

static void restore(struct subject *self, size_t slot)
{
    stage_restore(&of_subject(self)->world.stage, slot);
}

static bool apply(struct subject *self, uint64_t packed, struct failure *failure)
{
    struct folder_world *world = &of_subject(self)->world;
    struct folder_action action = folder_action_unpack(packed);
    struct step steps[FOLDER_ACTION_MAX_STEPS];
    size_t count =
        folder_action_steps(&of_subject(self)->vocabulary, action,
                            world->pasts[action.node].changes, steps, &world->stage.scratch);
    for (size_t i = 0; i < count; i++)
        if (!folder_world_step(world, &steps[i], failure))
            return false;
    return true;
}

static bool judge(struct subject *self, struct failure *failure)
{
    return folder_judge_state(&of_subject(self)->judge, failure);
}

/* Merging alone only moves forward. A loop needs a node that answers a sync with a new version. */
static bool may_loop(struct subject *self)
{
    for (size_t node = 0; node < self->part_count; node++)
        if (of_subject(self)->world.pasts[node].has_rewritten)
            return true;
    return false;
}

static bool is_internal(struct subject *self, uint64_t packed)
{
    (void)self;
    return verb_is_sync(folder_action_unpack(packed).verb);
}

static uint64_t shape(struct subject *self)
{
    struct folder_exploration *folder = of_subject(self);
    struct failure unreadable; /* `judge` reports it */
    const struct capture *capture =
        glances_take(&folder->judge.glances, &folder->world, &unreadable);
    return capture ? capture_fingerprint(capture, &folder->world.stage.scratch) : 0;
}

static bool start(struct exploration *self, size_t memory_bytes, struct failure *failure)
{
    struct folder_exploration *folder = of_exploration(self);
    return folder_world_open(&folder->world, &self->scenario, failure) &&
           folder_judge_open(&folder->judge, &folder->world, memory_bytes, failure);
}

static void stop(struct exploration *self)
{
    folder_judge_close(&of_exploration(self)->judge);
    stage_close(&of_exploration(self)->world.stage);
}

static void write_steps(struct exploration *self, const uint64_t *actions, size_t count,
                        struct step_list *steps, struct arena *arena)
{
    uint64_t changes[SUBJECT_MAX_PARTS] = {0};
    for (size_t i = 0; i < count; i++) {
        struct folder_action action = folder_action_unpack(actions[i]);
        struct step made[FOLDER_ACTION_MAX_STEPS];
        size_t made_count = folder_action_steps(&of_exploration(self)->vocabulary, action,
                                                changes[action.node], made, arena);
        changes[action.node] += action.verb <= VERB_MOVE_IN;
        for (size_t j = 0; j < made_count; j++)
            *ARRAY_ADD(&arena->allocator, steps) = made[j];
    }
}

static void describe(struct exploration *self, struct buffer *to)
{
    vocabulary_describe(&of_exploration(self)->vocabulary, to);
}

/* The search starts from nodes that know their own folders, and syncs them itself. */
static struct scenario set_up_of(const struct scenario *given, const struct vocabulary *vocabulary,
                                 struct arena *arena)
{
    struct scenario scenario = exploration_set_up(given, arena);
    scenario.topology.options = memory_copy(&arena->allocator, given->topology.options,
                                            FOLDER_OPTION_COUNT * sizeof(int64_t));
    scenario.topology.options[FOLDER_SYNC] = SYNC_MANUAL;
    if (vocabulary->machines.kind == STEP_SIMULATE)
        *ARRAY_ADD(&arena->allocator, &scenario.steps) = vocabulary->machines;
    ARRAY_EACH (step, &given->steps)
        *ARRAY_ADD(&arena->allocator, &scenario.steps) = *step;
    *ARRAY_ADD(&arena->allocator, &scenario.steps) = (struct step){.kind = STEP_READ_JOURNAL};
    /* Mtimes settle clashes of names. From the clock, they would keep writes from commuting. */
    bool has_files = vocabulary->name_count > vocabulary->directory_count;
    bool holds = vocabulary_has(vocabulary, VERB_READ_JOURNAL);
    if (has_files || holds)
        *ARRAY_ADD(&arena->allocator, &scenario.steps) = (struct step){
            .kind = STEP_SIMULATE,
            .traits =
                {[TRAIT_COUNTED_MTIMES] = {has_files, true}, [TRAIT_HOLD_JOURNAL] = {holds, true}},
        };
    return scenario;
}

struct exploration *folder_exploration_new(const struct scenario *scenario, struct arena *arena,
                                           struct error *error)
{
    struct folder_exploration *folder = arena_new(arena, 1, sizeof *folder);
    if (!vocabulary_parse(&folder->vocabulary, scenario, arena, error))
        return NULL;
    folder->exploration = (struct exploration){
        .subject = {scenario->topology.node_count, list, footprint, fingerprint, save, restore,
                    apply, judge, may_loop, is_internal, shape, .is_free = NULL},
        .scenario = set_up_of(scenario, &folder->vocabulary, arena),
        .loop_length = (unsigned)folder->vocabulary.loop_length,
        .usual_depth = USUAL_DEPTH,
        .start = start,
        .stop = stop,
        .write_steps = write_steps,
        .describe = describe,
    };
    return &folder->exploration;
}
