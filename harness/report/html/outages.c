#include "harness/report/html/outages.h"

#include <assert.h>
#include <math.h>
#include <string.h>

#include "fault/link_timing.h"
#include "harness/report/html/sheet.h"
#include "harness/run/link_state.h"

struct replay {
    const struct topology *topology;
    const struct history_event *events;
    struct arena *arena;
    struct outages outages;
    size_t (*open)[OUTAGE_KIND_COUNT]; /* by node: one more than the index of an outage, or 0 */
    struct runner_link *links;
};

static void set(struct replay *replay, size_t node, enum outage_kind kind, bool is_on,
                const struct history_event *event)
{
    size_t *open = &replay->open[node][kind];
    if (*open && !is_on) {
        assert(replay->outages.items);
        replay->outages.items[*open - 1].shade.span.to = (double)event->time_ns;
        *open = 0;
    } else if (!*open && is_on) {
        const char *label =
            event->kind == EVENT_STEP ? event->text : event_words(event, replay->arena);
        *ARRAY_ADD(&replay->arena->allocator, &replay->outages) =
            (struct outage){kind, node, {{(double)event->time_ns, INFINITY}, label}};
        *open = replay->outages.count;
    }
}

/* A history has its steps as they are written in a scenario. Returns whether it is one on links. */
static bool apply_step(struct replay *replay, const char *text)
{
    struct arena scratch;
    arena_init(&scratch, NULL);
    struct step step;
    struct error unknown; /* a step of a later version shades nothing */
    bool is_on_links =
        step_parse_text(&step, "", text, &(struct step_context){replay->topology, ".", &scratch},
                        &unknown) &&
        link_state_apply(replay->links, replay->topology, &step);
    arena_clear(&scratch);
    return is_on_links;
}

static void take_step(struct replay *replay, const struct history_event *event)
{
    if (!event->text || !apply_step(replay, event->text))
        return;
    const struct topology *topology = replay->topology;
    size_t count = topology->node_count;
    bool is_cut[TOPOLOGY_MAX_NODES] = {0}, is_shaped[TOPOLOGY_MAX_NODES] = {0};
    for (size_t from = 0; from < count; from++) {
        for (size_t to = 0; to < count; to++) {
            const struct link_shape *shape = &replay->links[from * count + to].shape;
            if (!topology_adjacent(topology, from, to))
                continue;
            if (link_stalls(shape))
                is_cut[from] = is_cut[to] = true;
            else if (!link_shapes_equal(shape, &topology->links[from * count + to]))
                is_shaped[from] = is_shaped[to] = true;
        }
    }
    bool is_idle = strcmp(event->text, step_name(STEP_HEAL)) == 0;
    for (size_t node = 0; node < count; node++) {
        is_idle = is_idle && !replay->open[node][OUTAGE_CUT] && !replay->open[node][OUTAGE_SHAPED];
        set(replay, node, OUTAGE_CUT, is_cut[node], event);
        set(replay, node, OUTAGE_SHAPED, is_shaped[node] && !is_cut[node], event);
    }
    replay->outages.idle_heal = is_idle ? (size_t)(event - replay->events) : SIZE_MAX;
}

static void take_action(struct replay *replay, enum node_action action,
                        const struct history_event *event)
{
    bool ends = action == ACTION_KILL || action == ACTION_STOP;
    if (ends || action == ACTION_START)
        set(replay, event->node, OUTAGE_DOWN, ends, event);
    if (ends || action == ACTION_PAUSE || action == ACTION_RESUME)
        set(replay, event->node, OUTAGE_PAUSED, action == ACTION_PAUSE, event);
    if (action == ACTION_UNMOUNT || action == ACTION_MOUNT)
        set(replay, event->node, OUTAGE_UNMOUNTED, action == ACTION_UNMOUNT, event);
}

struct outages outages_find(const struct recorded_run *run, struct arena *arena)
{
    size_t count = run->topology.node_count;
    struct replay replay = {.topology = &run->topology,
                            .events = run->history->events.items,
                            .outages.idle_heal = SIZE_MAX,
                            .arena = arena,
                            .open = arena_new(arena, count, sizeof *replay.open),
                            .links = arena_new(arena, count * count, sizeof *replay.links)};
    for (size_t i = 0; i < count * count; i++)
        replay.links[i].shape = run->topology.links[i];
    int64_t end_ns = 0;
    ARRAY_EACH (event, &run->history->events) {
        end_ns = MAX(end_ns, event->time_ns);
        if (event->kind == EVENT_STEP)
            take_step(&replay, event);
        else if (event->kind == EVENT_ACTION || event->kind == EVENT_EXIT)
            take_action(&replay, event->kind == EVENT_EXIT ? ACTION_KILL : event->action, event);
        else if (event->kind == EVENT_CLOCK)
            set(&replay, event->node, OUTAGE_CLOCK, event->clock_offset_ns != 0, event);
        else if (event->kind == EVENT_DISK)
            set(&replay, event->node, OUTAGE_DISK, event->disk.state != DISK_OK, event);
    }
    ARRAY_EACH (outage, &replay.outages)
        outage->shade.span.to = fmin(outage->shade.span.to, (double)end_ns);
    return replay.outages;
}
