#include "harness/folder/audit/timeline.h"

#include "harness/check/finding.h"
#include "harness/folder/audit/power_cut.h"

/* What a node's disk is sure to hold. */
struct memory {
    const size_t *known;
    size_t floor;    /* it holds every deed before this position, which ended an era */
    bool unrecorded; /* its folder may hold changes that its database does not */
};

struct member {
    size_t actor;
    struct memory now, saved;
    bool unmounted;
    size_t converged_at;
    size_t flushed_deeds; /* so many of all deeds came before its last power cut */
};

struct actor {
    size_t end;         /* the position after its last deed */
    size_t safe_before; /* its deeds before this position were always held by someone */
};

struct span {
    size_t from, to;
};

struct builder {
    struct timeline *timeline;
    const struct history *history;
    struct arena *arena;
    size_t node_count, actor_count, next_actor;
    struct member *nodes;
    struct actor *actors;
    const size_t *nothing;
    ARRAY(size_t) barriers;    /* the positions at which eras end */
    ARRAY(struct span) doubts; /* in order and apart; `to` is SIZE_MAX until the next barrier */
};

static bool is_loss(const struct history_event *event)
{
    return event->kind == EVENT_ACTION && action_loses_data(event->action);
}

/* Something from before `position` is in play again, so no era can have ended since. */
static void reopen(struct builder *builder, size_t position)
{
    while (builder->barriers.count &&
           builder->barriers.items[builder->barriers.count - 1] > position)
        builder->barriers.count--;
}

static void add_deeds(struct builder *builder, const struct history_event *event, size_t position)
{
    struct timeline *timeline = builder->timeline;
    struct member *member = &builder->nodes[event->node];
    const struct outcome *outcome = &event->operation.outcome;
    for (size_t i = 0; i < outcome->effect_count; i++) {
        if (outcome->effects[i].kind == EFFECT_READ)
            continue;
        timeline->deeds.items[timeline->deeds.count++] = (struct deed){
            &outcome->effects[i],
            position,
            event->node,
            member->actor,
            member->now.known,
            member->converged_at,
            .unmounted = member->unmounted,
        };
        reopen(builder, member->now.floor);
        member->now.unrecorded = true;
        builder->actors[member->actor].end = position + 1;
        timeline->last_reach = NULL;
    }
}

static bool all_reach_all(const struct builder *builder, const bool *reach)
{
    const bool *members = builder->timeline->members;
    for (size_t from = 0; from < builder->node_count; from++) {
        for (size_t to = 0; to < builder->node_count; to++) {
            if (members[from] && members[to] && !reach[from * builder->node_count + to])
                return false;
        }
    }
    return true;
}

static bool all_know_all(const struct builder *builder)
{
    for (size_t node = 0; node < builder->node_count; node++) {
        for (size_t actor = 0; actor < builder->next_actor; actor++) {
            if (builder->timeline->members[node] &&
                builder->nodes[node].now.known[actor] < builder->actors[actor].end)
                return false;
        }
    }
    return true;
}

/* Since reach is transitive, it does not matter that earlier nodes have been updated already. */
static void learn(struct builder *builder, size_t to, const bool *reach, size_t position)
{
    size_t *known = arena_new(builder->arena, builder->actor_count, sizeof *known);
    size_t floor = 0;
    for (size_t from = 0; from < builder->node_count; from++) {
        const struct member *source = &builder->nodes[from];
        if (!builder->timeline->members[from] || !reach[from * builder->node_count + to])
            continue;
        for (size_t actor = 0; actor < builder->next_actor; actor++)
            known[actor] = MAX(known[actor], source->now.known[actor]);
        known[source->actor] = position;
        floor = MAX(floor, source->now.floor);
    }
    builder->nodes[to].now = (struct memory){known, floor, false};
}

static void add_converge(struct builder *builder, const bool *reach, size_t position)
{
    size_t count = builder->node_count;
    builder->timeline->last_reach = reach;
    for (size_t node = 0; node < count; node++) {
        if (reach[node * count + node])
            builder->nodes[node].converged_at = position;
    }
    if (all_reach_all(builder, reach)) {
        /* What no one holds now is gone for good, so everyone knows all there is to know. */
        size_t *known = arena_new(builder->arena, builder->actor_count, sizeof *known);
        for (size_t actor = 0; actor < builder->next_actor; actor++)
            known[actor] = position;
        for (size_t node = 0; node < count; node++)
            builder->nodes[node].now = (struct memory){.known = known};
    } else {
        for (size_t node = 0; node < count; node++) {
            if (builder->timeline->members[node] && reach[node * count + node])
                learn(builder, node, reach, position);
        }
        if (!all_know_all(builder))
            return;
    }
    *ARRAY_ADD(&builder->arena->allocator, &builder->barriers) = position;
    for (size_t node = 0; node < count; node++)
        builder->nodes[node].now.floor = position;
    if (builder->doubts.count) {
        struct span *last = &builder->doubts.items[builder->doubts.count - 1];
        last->to = MIN(last->to, position);
    }
}

/* The node's files will become new records. That may undo or double any deed that some member
 * does not have yet, and any that is done before all have met the new records. */
static void forget(struct builder *builder, struct member *member, size_t position)
{
    size_t from = position;
    for (size_t node = 0; node < builder->node_count; node++) {
        if (builder->timeline->members[node])
            from = MIN(from, builder->nodes[node].now.floor);
    }
    reopen(builder, from);
    member->now.floor = from;
    builder->actors[member->actor].end = position + 1;
    while (builder->doubts.count && builder->doubts.items[builder->doubts.count - 1].to >= from) {
        builder->doubts.count--;
        from = MIN(from, builder->doubts.items[builder->doubts.count].from);
    }
    *ARRAY_ADD(&builder->arena->allocator, &builder->doubts) = (struct span){from, SIZE_MAX};
}

static void note_survivors(struct builder *builder)
{
    for (size_t actor = 0; actor < builder->next_actor; actor++) {
        size_t held = 0;
        for (size_t node = 0; node < builder->node_count; node++) {
            const struct member *member = &builder->nodes[node];
            if (builder->timeline->members[node])
                held = MAX(held, member->actor == actor ? SIZE_MAX : member->now.known[actor]);
        }
        builder->actors[actor].safe_before = MIN(builder->actors[actor].safe_before, held);
    }
}

/* The capture that goes with a loss. Arrivals and exits may have been recorded in between. */
static const struct capture *capture_beside(const struct history *history, size_t position,
                                            enum capture_reason reason)
{
    for (;;) {
        position = reason == CAPTURE_BEFORE_LOSS ? position - 1 : position + 1;
        if (position >= history->events.count)
            return NULL;
        const struct history_event *event = &history->events.items[position];
        if (event->kind == EVENT_CAPTURE)
            return event->capture->reason == reason ? event->capture : NULL;
        if (event->kind == EVENT_OPERATION || is_loss(event))
            return NULL;
    }
}

static void add_loss(struct builder *builder, const struct history_event *event, size_t position)
{
    struct member *member = &builder->nodes[event->node];
    member->actor = builder->next_actor++;
    if (event->action == ACTION_RESTORE) {
        member->now = member->saved;
        reopen(builder, member->now.floor); /* it may hold deeds that all others have lost */
    } else if (event->action == ACTION_WIPE) {
        member->now = (struct memory){.known = builder->nothing};
    } else {
        member->now = (struct memory){builder->nothing, member->now.floor, true};
    }
    if (member->now.unrecorded)
        forget(builder, member, position);
    note_survivors(builder);
    builder->timeline->last_reach = NULL;
    *ARRAY_ADD(&builder->arena->allocator, &builder->timeline->losses) = (struct loss){
        position,
        event->node,
        capture_beside(builder->history, position, CAPTURE_BEFORE_LOSS),
        capture_beside(builder->history, position, CAPTURE_AFTER_LOSS),
        member->now.unrecorded,
    };
}

static void add_power_cut(struct builder *builder, size_t node, size_t position)
{
    struct timeline *timeline = builder->timeline;
    struct member *member = &builder->nodes[node];
    struct power_cut *cut = ARRAY_ADD(&builder->arena->allocator, &timeline->power_cuts);
    *cut = (struct power_cut){
        position, node, capture_beside(builder->history, position, CAPTURE_BEFORE_LOSS),
        .after = capture_beside(builder->history, position, CAPTURE_AFTER_LOSS)};
    size_t first = member->flushed_deeds;
    member->flushed_deeds = timeline->deeds.count;
    if (!cut->before || !cut->after)
        return;
    size_t undone_from = power_cut_assess(cut, timeline->deeds.items, timeline->deeds.count, first,
                                          member->converged_at, builder->arena);
    if (undone_from == position)
        return;
    /* The undoing is a change that the others have yet to learn of. */
    reopen(builder, MIN(undone_from, member->now.floor));
    member->now.unrecorded = true;
    builder->actors[member->actor].end = position + 1;
    timeline->last_reach = NULL;
}

static void add_action(struct builder *builder, const struct history_event *event, size_t position)
{
    struct member *member = &builder->nodes[event->node];
    if (member->unmounted && (is_loss(event) || event->action == ACTION_SNAPSHOT))
        builder->timeline->opaque = true;
    if (is_loss(event))
        add_loss(builder, event, position);
    else if (event->action == ACTION_POWER_CUT)
        add_power_cut(builder, event->node, position);
    else if (event->action == ACTION_SNAPSHOT)
        member->saved = member->now;
    else if (event->action == ACTION_UNMOUNT || event->action == ACTION_MOUNT)
        member->unmounted = event->action == ACTION_UNMOUNT;
}

/* Only now is it known which deeds were put in doubt, and which barriers held. */
static void finish(struct builder *builder)
{
    struct timeline *timeline = builder->timeline;
    struct allocator *allocator = &builder->arena->allocator;
    size_t barrier = 0;
    size_t doubt = 0;
    for (size_t i = 0; i < timeline->deeds.count; i++) {
        struct deed *deed = &timeline->deeds.items[i];
        while (doubt < builder->doubts.count && builder->doubts.items[doubt].to < deed->position)
            doubt++;
        deed->doubtful =
            doubt < builder->doubts.count && builder->doubts.items[doubt].from <= deed->position;
        deed->undoable |=
            deed->unmounted || deed->position >= builder->actors[deed->actor].safe_before;
        size_t passed = barrier;
        while (barrier < builder->barriers.count &&
               builder->barriers.items[barrier] < deed->position)
            barrier++;
        if (barrier > passed && i > 0)
            *ARRAY_ADD(allocator, &timeline->era_ends) = i;
    }
    *ARRAY_ADD(allocator, &timeline->era_ends) = timeline->deeds.count;
}

static void prepare(struct builder *builder)
{
    struct timeline *timeline = builder->timeline;
    struct arena *arena = builder->arena;
    builder->next_actor = builder->actor_count = builder->node_count;
    ARRAY_EACH (event, &builder->history->events) {
        builder->actor_count += is_loss(event);
        if (event->kind == EVENT_OPERATION)
            timeline->deeds.capacity += event->operation.outcome.effect_count;
    }
    timeline->deeds.items = arena_new(arena, timeline->deeds.capacity, sizeof(struct deed));
    builder->nodes = arena_new(arena, builder->node_count, sizeof *builder->nodes);
    builder->actors = arena_new(arena, builder->actor_count, sizeof *builder->actors);
    builder->nothing = arena_new(arena, builder->actor_count, sizeof *builder->nothing);
    struct memory empty = {.known = builder->nothing};
    for (size_t node = 0; node < builder->node_count; node++)
        builder->nodes[node] = (struct member){.actor = node, .now = empty, .saved = empty};
    for (size_t actor = 0; actor < builder->actor_count; actor++)
        builder->actors[actor].safe_before = SIZE_MAX;
}

void timeline_build(struct timeline *timeline, const struct history *history, const bool *members,
                    struct arena *arena)
{
    *timeline = (struct timeline){.members = members};
    struct builder builder = {timeline, history, arena, .node_count = history->setup.node_count};
    prepare(&builder);
    for (size_t position = 0; position < history->events.count; position++) {
        const struct history_event *event = &history->events.items[position];
        if (event->kind == EVENT_OPERATION && members[event->node])
            add_deeds(&builder, event, position);
        else if (event->kind == EVENT_ACTION && members[event->node])
            add_action(&builder, event, position);
        else if (event->kind == EVENT_CONVERGE && event->ok && event->reach)
            add_converge(&builder, event->reach, position);
    }
    finish(&builder);
}

const char *show_deed(struct arena *arena, const struct history *history, const struct deed *deed)
{
    const struct history_event *event = &history->events.items[deed->position];
    return arena_printf(arena, "%s's %s of %s (history line %zu)", history->setup.names[deed->node],
                        operation_names[event->operation.kind],
                        show_path(arena, event->operation.path), deed->position + 2);
}
