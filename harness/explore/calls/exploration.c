#include "harness/explore/calls/exploration.h"

#include <assert.h>

#include "base/table.h"
#include "harness/explore/calls/walk.h"
#include "harness/trial/trial.h"

#define USUAL_CALLS 2

enum {
    LANDMARK_AT_REST,
    LANDMARK_CALLS_OVERLAP,
    LANDMARK_CALL_FAILS,
    FIRST_STORED_LANDMARK,
};

static const struct landmark own_landmarks[FIRST_STORED_LANDMARK] = {
    [LANDMARK_AT_REST] = {"at-rest", "no message is on its way, so the checks were run"},
    [LANDMARK_CALLS_OVERLAP] = {"calls-overlap", "two calls are open"},
    [LANDMARK_CALL_FAILS] = {"call-fails", "a client's last call failed, or may have"},
};

struct call_exploration {
    struct exploration exploration;
    struct call_vocabulary vocabulary;
    struct check_list expected;
    const struct stored_landmark *stored;
    struct call_walk walk;
    struct memo sighted; /* from all the nodes' facts, to the stored landmarks */
};

static struct call_exploration *of_subject(struct subject *subject)
{
    return CONTAINER_OF(subject, struct call_exploration, exploration.subject);
}

static struct call_exploration *of_exploration(struct exploration *exploration)
{
    return CONTAINER_OF(exploration, struct call_exploration, exploration);
}

static void list(struct subject *self, struct actions *actions)
{
    call_action_list(&of_subject(self)->vocabulary, call_walk_outline(&of_subject(self)->walk),
                     actions);
}

static uint32_t footprint(struct subject *self, uint64_t action)
{
    return call_action_footprint(&of_subject(self)->vocabulary, call_action_unpack(action));
}

static bool is_free(struct subject *self, uint64_t action)
{
    (void)self;
    return call_action_unpack(action).verb <= CALL_VERB_WAIT;
}

static uint64_t fingerprint(struct subject *self, size_t part)
{
    (void)part;
    return outline_hash(call_walk_outline(&of_subject(self)->walk));
}

/* The walk has every state on its way, by its depth. */
static void go_to(struct subject *self, size_t slot)
{
    of_subject(self)->walk.depth = slot;
}

static bool apply(struct subject *self, uint64_t action, struct failure *failure)
{
    return call_walk_take(&of_subject(self)->walk, action, failure);
}

static uint32_t sight_own(const struct outline *outline)
{
    size_t open_count = 0;
    bool has_failed = false;
    for (size_t node = 0; node < outline->node_count; node++) {
        open_count += outline->nodes[node].is_calling;
        has_failed |= outline->nodes[node].has_failed;
    }
    return (uint32_t)(outline->message_count == 0) << LANDMARK_AT_REST |
           (uint32_t)(open_count > 1) << LANDMARK_CALLS_OVERLAP |
           (uint32_t)has_failed << LANDMARK_CALL_FAILS;
}

static bool sight_stored(struct call_exploration *calls, uint64_t *sighted, struct failure *failure)
{
    const struct outline *outline = call_walk_outline(&calls->walk);
    size_t count = calls->exploration.landmark_count - FIRST_STORED_LANDMARK;
    uint64_t facts = 0;
    for (size_t node = 0; node < outline->node_count; node++)
        facts = hash_u64(facts, outline->nodes[node].facts);
    if (!count || memo_get(&calls->sighted, facts, sighted))
        return true;
    struct call_world *world = call_walk_borrow(&calls->walk, failure);
    const struct capture *capture = world ? call_world_capture(world, failure) : NULL;
    if (!capture)
        return false;
    for (size_t i = 0; i < count; i++)
        if (calls->stored[i].is_reached(&world->stage.history->setup, capture,
                                        &world->stage.scratch))
            *sighted |= 1u << (FIRST_STORED_LANDMARK + i);
    memo_put(&calls->sighted, facts, *sighted);
    return true;
}

/* From a state with messages on their way, the search goes on by every order of deliveries, and
 * fails if one has no end. So the checks are needed only where those end. */
static bool judge(struct subject *self, struct failure *failure)
{
    struct call_exploration *calls = of_subject(self);
    uint64_t stored = 0;
    if (!sight_stored(calls, &stored, failure))
        return false;
    self->reached = sight_own(call_walk_outline(&calls->walk)) | (uint32_t)stored;
    uint32_t shunned = self->reached & calls->vocabulary.shunned;
    if (shunned) {
        const struct landmark *landmark = &calls->exploration.landmarks[__builtin_ctz(shunned)];
        return failure_set(failure, AVOID_CHECK, "%s is reached: %s", landmark->name,
                           landmark->summary);
    }
    if (!(self->reached >> LANDMARK_AT_REST & 1))
        return true;
    struct call_world *world = call_walk_borrow(&calls->walk, failure);
    return world && call_world_judge(world, &calls->expected, failure);
}

static bool start(struct exploration *self, size_t memory_bytes, struct failure *failure)
{
    struct call_exploration *calls = of_exploration(self);
    struct error error;
    return call_walk_open(&calls->walk, &calls->vocabulary, &self->scenario, memory_bytes / 8 * 7,
                          failure) &&
           (memo_open(&calls->sighted, memory_bytes / 8, &error) ||
            failure_of_error(failure, &error));
}

static void stop(struct exploration *self)
{
    call_walk_close(&of_exploration(self)->walk);
    memo_close(&of_exploration(self)->sighted);
}

static void write_steps(struct exploration *self, const uint64_t *actions, size_t count,
                        struct step_list *steps, struct arena *arena)
{
    for (size_t i = 0; i < count; i++) {
        struct step made[CALL_ACTION_MAX_STEPS];
        size_t made_count = call_action_steps(&of_exploration(self)->vocabulary,
                                              call_action_unpack(actions[i]), made, arena);
        for (size_t j = 0; j < made_count; j++)
            *ARRAY_ADD(&arena->allocator, steps) = made[j];
    }
}

static void describe(struct exploration *self, struct buffer *to)
{
    call_vocabulary_describe(&of_exploration(self)->vocabulary, to);
}

/* The search starts from a cluster at rest. */
static struct scenario set_up_of(const struct scenario *given, struct arena *arena)
{
    struct scenario scenario = exploration_set_up(given, arena);
    scenario.steps = steps_copied(&given->steps, &arena->allocator);
    if (!given->steps.count || given->steps.items[given->steps.count - 1].kind != STEP_CONVERGE)
        *ARRAY_ADD(&arena->allocator, &scenario.steps) = (struct step){.kind = STEP_CONVERGE};
    *ARRAY_ADD(&arena->allocator, &scenario.steps) = (struct step){.kind = STEP_HOLD};
    return scenario;
}

/* Ends with NULL. */
static const char **names_of(const struct stored_landmark *landmarks, size_t count,
                             struct arena *arena)
{
    const char **names = arena_new(arena, FIRST_STORED_LANDMARK + count + 1, sizeof *names);
    for (size_t i = 0; i < FIRST_STORED_LANDMARK; i++)
        names[i] = own_landmarks[i].name;
    for (size_t i = 0; i < count; i++)
        names[FIRST_STORED_LANDMARK + i] = landmarks[i].landmark.name;
    return names;
}

const struct form *call_exploration_form(const struct stored_landmark *landmarks, size_t count,
                                         struct arena *arena)
{
    return call_vocabulary_form(names_of(landmarks, count, arena), arena);
}

struct exploration *call_exploration_new(const struct scenario *scenario,
                                         const struct stored_landmark *landmarks, size_t count,
                                         struct arena *arena, struct error *error)
{
    size_t total = FIRST_STORED_LANDMARK + count;
    assert(total <= SUBJECT_MAX_LANDMARKS);
    struct landmark *all = arena_new(arena, total, sizeof *all);
    for (size_t i = 0; i < total; i++) {
        all[i] = i < FIRST_STORED_LANDMARK ? own_landmarks[i]
                                           : landmarks[i - FIRST_STORED_LANDMARK].landmark;
    }
    struct call_exploration *calls = arena_new(arena, 1, sizeof *calls);
    struct call_vocabulary *vocabulary = &calls->vocabulary;
    if (!call_vocabulary_parse(vocabulary, scenario, names_of(landmarks, count, arena), arena,
                               error))
        return NULL;
    uint64_t usual_calls =
        vocabulary->most_calls == UINT64_MAX ? USUAL_CALLS : vocabulary->most_calls;
    calls->expected = scenario->expect_fail;
    calls->stored = landmarks;
    calls->exploration = (struct exploration){
        .subject = {1, list, footprint, fingerprint, go_to, go_to, apply, judge,
                    .is_free = is_free},
        .scenario = set_up_of(scenario, arena),
        .usual_depth = (unsigned)(usual_calls + vocabulary->most_faults),
        .landmarks = all,
        .landmark_count = total,
        .sought = vocabulary->sought,
        .start = start,
        .stop = stop,
        .write_steps = write_steps,
        .describe = describe,
    };
    return &calls->exploration;
}
