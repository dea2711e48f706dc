#include "harness/shrink/shrink.h"

#include <string.h>

#include "base/system/clock.h"
#include "fault/link_timing.h"
#include "harness/shrink/premises.h"
#include "harness/shrink/races.h"

enum {
    /* Beyond this many steps, trying every pair of them costs too much. */
    MOST_STEPS_FOR_PAIRS = 40,
    /* A race needs luck, which removing a step reshuffles. So when nothing more can go, the same
     * edits are tried under this many other seeds. */
    OTHER_SEEDS = 4,
};

struct shrinker {
    struct shrink *shrink;
    struct scenario *best;
    int64_t deadline_ns, patience_ns;
    unsigned other_seeds;
    bool guards_premises;
    bool guards_races; /* no candidate may have more than the best */
    size_t premise_count;
    struct step_list steps; /* a candidate's, on the C heap */
};

/* A detail names the first fault, and may end in "(and 2 more)". */
static bool same_but_for_the_count(const char *one, const char *other)
{
    const char *one_end = strstr(one, " (and "), *other_end = strstr(other, " (and ");
    return bytes_compare(
               bytes_of(one, one_end ? (size_t)(one_end - one) : strlen(one)),
               bytes_of(other, other_end ? (size_t)(other_end - other) : strlen(other))) == 0;
}

static bool fails_alike(struct shrinker *shrinker, struct trial trial)
{
    struct shrink *shrink = shrinker->shrink;
    struct failure failure;
    trial.venue = shrink->venue;
    trial.wanted = shrink->failure.check;
    shrink->trials++;
    if (trial_run_apart(&trial, shrinker->patience_ns, &failure) || failure.is_missing ||
        failure.is_fatal != shrink->failure.is_fatal ||
        failure.is_endless != shrink->failure.is_endless ||
        strcmp(failure.check, shrink->failure.check) != 0)
        return false;
    /* It must be the same expectation, and find the same. */
    if (shrinker->guards_premises &&
        !same_but_for_the_count(failure.detail, shrink->failure.detail))
        return false;
    shrink->failure = failure;
    return true;
}

static void adopt(struct shrinker *shrinker, struct scenario candidate)
{
    candidate.steps = steps_copied(&candidate.steps, &shrinker->shrink->arena->allocator);
    *shrinker->best = candidate;
}

/* Makes the candidate the best, if it fails as it should. */
static bool offer(struct shrinker *shrinker, struct scenario candidate)
{
    struct error error;
    if (!scenario_validate(&candidate, &error) ||
        premises_count(&candidate.steps) < shrinker->premise_count)
        return false;
    if (shrinker->guards_races &&
        races_count(&candidate.steps) > races_count(&shrinker->best->steps))
        return false;
    for (unsigned i = 0; i <= shrinker->other_seeds; i++, candidate.seed++) {
        if (clock_steady_ns() > shrinker->deadline_ns)
            return false;
        if (fails_alike(shrinker, (struct trial){&candidate, .lenient = true})) {
            adopt(shrinker, candidate);
            return true;
        }
    }
    return false;
}

/* Starts a candidate's steps as a copy of the best ones. */
static struct step *edit_steps(struct shrinker *shrinker)
{
    ARRAY_FREE(NULL, &shrinker->steps);
    shrinker->steps = steps_copied(&shrinker->best->steps, NULL);
    return shrinker->steps.items;
}

static void cut_steps(struct shrinker *shrinker, size_t first, size_t count)
{
    struct step_list *steps = &shrinker->steps;
    steps->count -= count;
    for (size_t i = first; i < steps->count; i++)
        steps->items[i] = steps->items[i + count];
}

/* Sleeps that have become neighbours are joined. */
static bool offer_steps(struct shrinker *shrinker)
{
    struct step *steps = shrinker->steps.items;
    for (size_t i = shrinker->steps.count; i-- > 1;) {
        if (steps[i].kind == STEP_SLEEP && steps[i - 1].kind == STEP_SLEEP) {
            steps[i - 1].duration_ns += steps[i].duration_ns;
            cut_steps(shrinker, i, 1);
        }
    }
    struct scenario candidate = *shrinker->best;
    candidate.steps = shrinker->steps;
    return offer(shrinker, candidate);
}

/* Steps */

/* Puts the plain steps that a run came to in place of workloads and the like. */
static bool flatten(struct shrinker *shrinker)
{
    struct scenario flat = *shrinker->best;
    flat.steps = (struct step_list){0};
    struct trial trial = {shrinker->best, .trace = &flat.steps,
                          .trace_arena = shrinker->shrink->arena};
    if (!fails_alike(shrinker, trial))
        return false;
    if (shrinker->guards_premises) {
        premises_mark(&flat.steps);
        shrinker->premise_count = premises_count(&flat.steps);
    }
    struct venue venue = shrinker->shrink->venue;
    shrinker->shrink->venue = (struct venue){0};
    shrinker->other_seeds = OTHER_SEEDS;
    bool simulates = !flat.topology.tool && offer(shrinker, flat);
    shrinker->other_seeds = 0;
    if (!simulates && venue.open) {
        shrinker->shrink->venue = venue;
        offer(shrinker, flat);
    }
    return true;
}

/* Removes halves, then quarters, and so on, from the end towards the start. */
static bool remove_runs(struct shrinker *shrinker)
{
    const struct step_list *best = &shrinker->best->steps;
    size_t count_before = best->count;
    for (size_t length = (best->count + 1) / 2; length;
         length = length > 4 ? length / 2 : length - 1) {
        for (size_t end = best->count; end > 0;) {
            size_t first = end > length ? end - length : 0;
            edit_steps(shrinker);
            cut_steps(shrinker, first, end - first);
            bool removed = offer_steps(shrinker);
            end = MIN(removed || length > 4 ? first : end - 1, best->count);
        }
    }
    return best->count < count_before;
}

/* Some steps only go together, such as a rename and the rename back. */
static bool remove_a_pair(struct shrinker *shrinker)
{
    size_t count = shrinker->best->steps.count;
    for (size_t second = 2; count <= MOST_STEPS_FOR_PAIRS && second < count; second++) {
        for (size_t first = 0; first + 1 < second; first++) {
            edit_steps(shrinker);
            cut_steps(shrinker, second, 1);
            cut_steps(shrinker, first, 1);
            if (offer_steps(shrinker))
                return true;
        }
    }
    return false;
}

/* The `way`th plainer form of a step, if it has one. Each is a strict step towards an end. */
static bool simplify(struct step *step, unsigned way, size_t index, struct arena *arena)
{
    struct operation *operation = &step->operation;
    bool sized = (step->kind == STEP_WRITE || step->kind == STEP_APPEND) && !operation->text.data;
    if (way == 0 && sized) {
        operation->text = bytes_of_text(arena_printf(arena, "text %zu", index + 1));
        operation->size = operation->seed = 0;
    } else if (way == 1 && sized && operation->size > 16) {
        operation->size /= 2;
    } else if (way == 2 && operation->at_offset) {
        operation->at_offset = false;
        operation->offset = 0;
    } else if (way == 0 && step->kind == STEP_SLEEP) { /* it then holds at any speed */
        *step = (struct step){.kind = STEP_CONVERGE};
    } else if (way == 1 && step->kind == STEP_SLEEP) {
        int64_t round_ns = 1;
        while (round_ns < step->duration_ns)
            round_ns *= 10;
        if (round_ns == step->duration_ns)
            return false;
        step->duration_ns = round_ns;
    } else if (way == 0 && step->count > 1) {
        step->count /= 2;
    } else if (way == 1 && step->duration_ns > MILLISECOND) {
        step->duration_ns /= 2;
    } else if (way < 2 && step->disk.trap_at > 1) {
        step->disk.trap_at = way == 0 ? step->disk.trap_at / 2 : step->disk.trap_at - 1;
    } else if (step->kind == STEP_SIMULATE && way < TRAIT_COUNT && step->traits[way].given) {
        step->traits[way] = (struct optional){0};
    } else {
        return false;
    }
    return true;
}

static bool simplify_steps(struct shrinker *shrinker)
{
    bool changed = false;
    for (size_t i = 0; i < shrinker->best->steps.count; i++) {
        for (unsigned way = 0; way < TRAIT_COUNT; way++) {
            while (i < shrinker->best->steps.count &&
                   !(shrinker->guards_premises && is_premise(&shrinker->best->steps.items[i])) &&
                   simplify(&edit_steps(shrinker)[i], way, i, shrinker->shrink->arena) &&
                   offer_steps(shrinker))
                changed = true;
        }
    }
    return changed;
}

/* The topology */

static bool remove_nodes(struct shrinker *shrinker)
{
    bool changed = false;
    const struct topology *topology = &shrinker->best->topology;
    for (size_t node = topology->node_count; node-- > 0 && topology->node_count > 1;)
        changed |=
            offer(shrinker, scenario_without_node(shrinker->best, node, shrinker->shrink->arena));
    return changed;
}

static bool unshape_links(struct shrinker *shrinker)
{
    struct scenario candidate = *shrinker->best;
    size_t count = candidate.topology.node_count * candidate.topology.node_count;
    bool shaped = false;
    for (size_t i = 0; i < count; i++)
        shaped |= !link_shapes_equal(&candidate.topology.links[i], &(struct link_shape){0});
    if (!shaped)
        return false;
    candidate.topology.links = arena_new(shrinker->shrink->arena, count, sizeof(struct link_shape));
    return offer(shrinker, candidate);
}

static void reduce(struct shrinker *shrinker)
{
    for (bool changed = true; changed;) {
        changed = remove_nodes(shrinker);
        changed |= remove_runs(shrinker);
        changed |= unshape_links(shrinker);
        changed = changed || simplify_steps(shrinker) ||
                  (!shrinker->other_seeds && remove_a_pair(shrinker));
    }
}

/* Under manual syncs, when a node notices a change is the only timing left. Pinning that down,
 * where the failure allows it, makes real processes do the same as simulated ones. It tries all
 * the steps from `first` to `end` at once, and then each half. */
static void steady(struct shrinker *shrinker, size_t first, size_t end)
{
    const struct step_list *best = &shrinker->best->steps;
    shrinker->steps.count = 0;
    for (size_t i = 0; i < best->count; i++) {
        *ARRAY_ADD(NULL, &shrinker->steps) = best->items[i];
        if (i >= first && i < end && races_with_next(best, i))
            *ARRAY_ADD(NULL, &shrinker->steps) =
                (struct step){.kind = STEP_READ_JOURNAL,
                              .nodes = node_list_of(shrinker->shrink->arena, best->items[i].node)};
    }
    if (shrinker->steps.count == best->count || offer_steps(shrinker) || end - first == 1)
        return;
    steady(shrinker, (first + end) / 2, end);
    steady(shrinker, first, (first + end) / 2);
}

/* A wait that is taken out may not go back in, since the steps that went after it can leave a
 * failure that needs the race. So races are pinned down first, and none is let back. Under
 * automatic syncs they cannot be pinned, but a scenario that has none stays so. */
static void reduce_steadily(struct shrinker *shrinker)
{
    const struct topology *topology = &shrinker->best->topology;
    bool is_manual = runner_history_setup(topology).manual_sync && !topology->tool;
    shrinker->guards_races = is_manual || races_count(&shrinker->best->steps) == 0;
    if (is_manual)
        steady(shrinker, 0, shrinker->best->steps.count);
    reduce(shrinker);
    shrinker->other_seeds = shrinker->shrink->venue.open ? 0 : OTHER_SEEDS;
    reduce(shrinker);
    if (is_manual)
        steady(shrinker, 0, shrinker->best->steps.count);
}

/* Trials were lenient, and `run` is not. So only the operations that do fail are marked so. */
static bool make_strict(struct shrinker *shrinker)
{
    struct step_list *steps = &shrinker->best->steps;
    struct trial strict = {.scenario = shrinker->best};
    ARRAY_EACH (step, steps)
        step->may_fail = false;
    if (fails_alike(shrinker, strict))
        return true;
    struct scenario traced = *shrinker->best;
    traced.steps = (struct step_list){0};
    struct trial lenient = {shrinker->best, .lenient = true, .trace = &traced.steps,
                            .trace_arena = shrinker->shrink->arena};
    fails_alike(shrinker, lenient);
    *shrinker->best = traced;
    return fails_alike(shrinker, strict);
}

bool shrink_run(struct shrink *shrink)
{
    struct shrink original = *shrink;
    struct shrinker shrinker = {
        .shrink = shrink,
        .best = &shrink->scenario,
        .guards_premises = !strcmp(shrink->failure.check, EXPECTATIONS_CHECK),
        .deadline_ns = clock_steady_ns() + shrink->limit_ns,
        /* Each trial of an endless loop takes all of its patience. */
        .patience_ns =
            shrink->failure.is_endless ? MIN(shrink->patience_ns, SECOND) : shrink->patience_ns,
    };
    adopt(&shrinker, shrink->scenario);
    bool fails = flatten(&shrinker);
    if (fails)
        reduce_steadily(&shrinker);
    if (!fails || !make_strict(&shrinker))
        *shrink = original;
    ARRAY_FREE(NULL, &shrinker.steps);
    return fails;
}
