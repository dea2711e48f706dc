#include "harness/explore/search.h"

#include <assert.h>
#include <stdlib.h>

#include "base/table.h"
#include "harness/explore/memo.h"

enum {
    PULSE_ACTIONS = 256,
    NO_SLOT = SUBJECT_MAX_ACTIONS,
};

/* The state after some of the path's actions. */
struct level {
    uint64_t parts[SUBJECT_MAX_PARTS];
    uint64_t shape; /* in a hunt */
    unsigned cost;  /* how many of the actions were not free */
    struct actions possible, asleep;
};

struct search {
    struct subject *subject;
    const struct search_plan *plan;
    struct search_report *report;
    struct memo states;      /* to a visit */
    struct memo predictions; /* from an action, its parts and one of them, to what that becomes */
    struct memo shapes;      /* from which no loop was found */
    unsigned round;          /* the depth that is being covered */
    bool grew;               /* there may be new states beyond this round */
    size_t loaded;           /* the slot that the subject's state equals, or NO_SLOT */
    struct level levels[SUBJECT_MAX_ACTIONS];
};

/* Deep states give way first when memory runs out: they are the cheapest to meet again. */
static uint64_t visit_of(size_t depth, unsigned round)
{
    return depth << 8 | round;
}

static int compare_actions(const void *a, const void *b)
{
    return COMPARE(*(const uint64_t *)a, *(const uint64_t *)b);
}

static uint64_t hash_parts(const struct search *search, const struct level *level, uint32_t mask,
                           uint64_t hash)
{
    for (size_t part = 0; part < search->subject->part_count; part++)
        if (mask >> part & 1)
            hash = hash_u64(hash, level->parts[part]);
    return hash;
}

static uint64_t state_at(const struct search *search, size_t depth)
{
    return hash_parts(search, &search->levels[depth], UINT32_MAX, 0);
}

static bool owns(const struct search *search, uint64_t state)
{
    /* The table goes by the low bits. */
    return share_has(search->plan->share, state >> 24);
}

static void save(struct search *search, size_t depth)
{
    search->subject->save(search->subject, depth);
    search->loaded = depth;
}

static void load(struct search *search, size_t depth)
{
    if (search->loaded != depth)
        search->subject->restore(search->subject, depth);
    search->loaded = depth;
}

static void list_actions(struct search *search, size_t depth)
{
    struct actions *possible = &search->levels[depth].possible;
    load(search, depth);
    possible->count = 0;
    search->subject->list(search->subject, possible);
    array_sort(possible->items, possible->count, sizeof *possible->items, compare_actions);
}

/* Takes the subject from the state saved at `depth` to the next. */
static bool execute(struct search *search, size_t depth, uint64_t action)
{
    struct search_report *report = search->report;
    if (report->executed++ % PULSE_ACTIONS == 0 && search->plan->pulse)
        search->plan->pulse(search->plan->context);
    load(search, depth);
    search->loaded = NO_SLOT;
    report->trail.actions[depth] = action;
    report->trail.length = depth + 1;
    return search->subject->apply(search->subject, action, &report->trail.failure);
}

/* Fills in the parts of the next level, from memory or else from the subject, which has just taken
 * the action. */
static bool derive_parts(struct search *search, size_t depth, uint64_t action, bool executed)
{
    struct subject *subject = search->subject;
    struct level *level = &search->levels[depth], *next = level + 1;
    uint32_t footprint = search->plan->unreduced ? UINT32_MAX : subject->footprint(subject, action);
    uint64_t cause = hash_parts(search, level, footprint, hash_u64(0, action));
    for (size_t part = 0; part < subject->part_count; part++) {
        if (!(footprint >> part & 1)) {
            next->parts[part] = level->parts[part];
        } else if (executed) {
            next->parts[part] = subject->fingerprint(subject, part);
            if (!search->plan->unreduced)
                memo_put(&search->predictions, hash_u64(cause, part), next->parts[part]);
        } else if (!memo_get(&search->predictions, hash_u64(cause, part), &next->parts[part])) {
            return false;
        }
    }
    return true;
}

/* All the savings rest on the subject's footprints and fingerprints, so each state that is expanded
 * is used to test them. */
static bool verify_parts(struct search *search, size_t depth)
{
    struct subject *subject = search->subject;
    for (size_t part = 0; part < subject->part_count; part++)
        if (subject->fingerprint(subject, part) != search->levels[depth].parts[part])
            return failure_set(&search->report->trail.failure, "",
                               "the search cannot be trusted: node %zu depends on more than the "
                               "fingerprints of the nodes that the last action concerns",
                               part + 1);
    return true;
}

/* Loops */

/* Follows internal actions from the state saved at `depth`, one state for each shape. */
static bool hunt(struct search *search, size_t start, size_t depth)
{
    struct subject *subject = search->subject;
    struct level *level = &search->levels[depth], *next = level + 1;
    uint64_t unused;
    if (memo_get(&search->shapes, level->shape, &unused))
        return true;
    if (depth - start == search->plan->loop_length || depth + 1 == SUBJECT_MAX_ACTIONS) {
        search->report->hunts_cut++;
        return true;
    }
    search->report->shapes++;
    list_actions(search, depth);
    ARRAY_EACH (action, &level->possible) {
        if (!subject->is_internal(subject, *action))
            continue;
        if (!execute(search, depth, *action))
            return false;
        next->shape = subject->shape(subject);
        if (next->shape == level->shape)
            continue;
        for (size_t earlier = start; earlier < depth; earlier++) {
            if (search->levels[earlier].shape == next->shape) {
                search->report->trail.loop_length = depth + 1 - earlier;
                return failure_set(&search->report->trail.failure, LIVELOCK_CHECK,
                                   "the last %zu actions lead back to the state before them",
                                   search->report->trail.loop_length);
            }
        }
        save(search, depth + 1);
        if (!hunt(search, start, depth + 1))
            return false;
    }
    memo_put(&search->shapes, level->shape, 0);
    return true;
}

/* States */

/* The subject is in the state. */
static bool judge(struct search *search, size_t depth)
{
    struct subject *subject = search->subject;
    const struct search_plan *plan = search->plan;
    search->report->states++;
    if (plan->judged)
        plan->judged(plan->context, state_at(search, depth));
    if (plan->loop_length && subject->may_loop && subject->may_loop(subject)) {
        save(search, depth);
        search->levels[depth].shape = subject->shape(subject);
        if (!hunt(search, depth, depth))
            return false;
        load(search, depth);
    }
    search->report->trail.length = depth;
    search->loaded = NO_SLOT;
    struct search_report *report = search->report;
    subject->reached = 0;
    bool passed = subject->judge(subject, &report->trail.failure);
    for (size_t i = 0; subject->reached >> i; i++)
        report->reached[i] += subject->reached >> i & 1;
    if (passed || !report->trail.failure.is_expected)
        return passed;
    if (report->expected_count++ == 0)
        report->expected = report->trail;
    return true;
}

static bool is_asleep(const struct level *level, uint64_t action)
{
    return level->asleep.count && bsearch(&action, level->asleep.items, level->asleep.count,
                                          sizeof action, compare_actions);
}

/* What slept before the action, or came before it in order, sleeps on if they commute. */
static void put_to_sleep(struct search *search, size_t depth, uint64_t action)
{
    struct subject *subject = search->subject;
    struct level *level = &search->levels[depth], *next = level + 1;
    uint32_t footprint = subject->footprint(subject, action);
    next->asleep.count = 0;
    ARRAY_EACH (other, &level->possible)
        if (!search->plan->unreduced && !(subject->footprint(subject, *other) & footprint) &&
            (*other < action || is_asleep(level, *other)))
            *ARRAY_ADD(NULL, &next->asleep) = *other;
}

static bool expand(struct search *search, size_t depth, double weight);

static bool try_action(struct search *search, size_t depth, uint64_t action, double weight)
{
    bool executed = !derive_parts(search, depth, action, false);
    if (executed && !(execute(search, depth, action) && derive_parts(search, depth, action, true)))
        return false;

    uint64_t state = state_at(search, depth + 1), visit = UINT64_MAX;
    bool last = depth + 1 == search->round, owned = owns(search, state);
    bool known = memo_get(&search->states, state, &visit);
    search->report->sequences += last && owned;
    if (known && (visit < visit_of(depth + 1, 0) || visit == visit_of(depth + 1, search->round)))
        return true;
    search->grew |= last;
    if (last && !owned)
        return true;
    memo_put(&search->states, state, visit_of(depth + 1, search->round));
    search->report->forgotten = search->states.forgotten;

    if (!executed && !execute(search, depth, action))
        return false;
    if (last)
        return judge(search, depth + 1);
    if (!verify_parts(search, depth + 1))
        return false;
    save(search, depth + 1);
    put_to_sleep(search, depth, action);
    return expand(search, depth + 1, weight);
}

/* Free actions */

/* Whether free actions have led to `depth` from the same state. That is a failure. */
static bool closes_cycle(struct search *search, size_t depth)
{
    const struct level *levels = search->levels;
    struct search_trail *trail = &search->report->trail;
    for (size_t earlier = depth; earlier-- > 0 && levels[earlier].cost == levels[depth].cost;) {
        if (levels[earlier].parts[0] == levels[depth].parts[0]) {
            trail->loop_length = depth - earlier;
            return !failure_set(&trail->failure, PROGRESS_CHECK,
                                "the last %zu steps lead back to the state before them",
                                trail->loop_length);
        }
    }
    return false;
}

static bool give_up_on_length(struct search *search, size_t depth)
{
    struct search_trail *trail = &search->report->trail;
    trail->length = depth;
    if (search->levels[depth / 2].cost == search->levels[depth].cost)
        return failure_set(&trail->failure, PROGRESS_CHECK,
                           "the nodes go on by themselves for more than %zu steps", depth / 2);
    return failure_set(&trail->failure, "", "a sequence has more than %zu steps", depth);
}

static bool try_among_free(struct search *search, size_t depth, uint64_t action, double weight)
{
    struct subject *subject = search->subject;
    unsigned cost = search->levels[depth].cost + !subject->is_free(subject, action);
    if (cost > search->round) {
        search->grew = true;
        return true;
    }
    if (depth + 1 == SUBJECT_MAX_ACTIONS)
        return give_up_on_length(search, depth);
    if (!execute(search, depth, action))
        return false;
    search->levels[depth + 1].cost = cost;
    search->levels[depth + 1].parts[0] = subject->fingerprint(subject, 0);

    uint64_t state = state_at(search, depth + 1), visit;
    bool is_ours = cost == search->round && owns(search, state);
    search->report->sequences += is_ours;
    if (memo_get(&search->states, state, &visit) && visit % visit_of(1, 0) == search->round)
        return !closes_cycle(search, depth + 1);
    memo_put(&search->states, state, visit_of(depth + 1, search->round));
    search->report->forgotten = search->states.forgotten;

    save(search, depth + 1);
    if (is_ours && !judge(search, depth + 1))
        return false;
    put_to_sleep(search, depth, action);
    return expand(search, depth + 1, weight);
}

/* Rounds */

/* `weight` is this subtree's part of the round. */
static bool expand(struct search *search, size_t depth, double weight)
{
    struct level *level = &search->levels[depth];
    list_actions(search, depth);
    double start = search->report->fraction, each = weight / (double)MAX(level->possible.count, 1);
    for (size_t i = 0; i < level->possible.count; i++) {
        uint64_t action = level->possible.items[i];
        search->report->fraction = start + (double)i * each;
        if (!is_asleep(level, action) &&
            !(search->subject->is_free ? try_among_free : try_action)(search, depth, action, each))
            return false;
    }
    return true;
}

static bool run_rounds(struct search *search)
{
    struct search_report *report = search->report;
    save(search, 0);
    for (size_t part = 0; part < search->subject->part_count; part++)
        search->levels[0].parts[part] = search->subject->fingerprint(search->subject, part);
    memo_put(&search->states, state_at(search, 0), visit_of(0, 0));
    if (owns(search, state_at(search, 0))) {
        report->sequences++;
        if (!judge(search, 0))
            return false;
    }
    while (report->depth < search->plan->depth && !report->exhausted) {
        search->round = report->depth + 1;
        search->grew = false;
        report->fraction = 0;
        if (!expand(search, 0, 1))
            return false;
        report->depth++;
        report->exhausted = !search->grew;
    }
    return true;
}

bool search_run(struct subject *subject, const struct search_plan *plan,
                struct search_report *report)
{
    assert(plan->depth <= SEARCH_MAX_DEPTH && subject->part_count <= SUBJECT_MAX_PARTS);
    struct search *search = NEW(NULL, struct search);
    search->subject = subject;
    search->plan = plan;
    search->report = report;
    struct error error;
    bool passed = memo_open(&search->states, plan->memory_bytes / 4 * 3, &error) &&
                  memo_open(&search->predictions, plan->memory_bytes / 8, &error) &&
                  memo_open(&search->shapes, plan->memory_bytes / 8, &error);
    if (passed)
        passed = run_rounds(search);
    else
        failure_of_error(&report->trail.failure, &error);

    memo_close(&search->states);
    memo_close(&search->predictions);
    memo_close(&search->shapes);
    for (size_t depth = 0; depth < SUBJECT_MAX_ACTIONS; depth++) {
        ARRAY_FREE(NULL, &search->levels[depth].possible);
        ARRAY_FREE(NULL, &search->levels[depth].asleep);
    }
    memory_free(NULL, search);
    return passed;
}
