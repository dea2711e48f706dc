/* Random faults. Each is injected and later lifted by ordinary steps, so a trace can replay it.
 * Faults overlap, but a node has one fault of its own at a time. */
#include "harness/run/task.h"

#include <assert.h>
#include <math.h>

#include "harness/run/disks.h"

#define DEFAULT_EVERY_NS (200 * MILLISECOND)
#define RECENT_PATHS 16

struct fault {
    enum fault_kind kind;
    size_t node, peer;
    int64_t lift_ns;
    int64_t clock_offset_ns; /* what the node had before */
    bool sets_disk;
};

struct nemesis {
    struct runner *runner;
    struct random random;
    uint32_t kinds;
    int64_t next_ns;
    ARRAY(struct fault) active;
};

static bool on_node(struct nemesis *nemesis, enum step_kind kind, size_t node, struct error *error)
{
    return task_perform(nemesis->runner, &(struct step){.kind = kind, .node = node}, error);
}

/* Even over the orders of magnitude from `least_ms` to `most_ms`, in whole milliseconds. */
static int64_t draw_duration_ns(struct random *random, double least_ms, double most_ms)
{
    return (int64_t)(least_ms * pow(most_ms / least_ms, random_unit(random))) * MILLISECOND;
}

/* The node and some others part from the rest, among which the peer stays. */
static bool split(struct nemesis *nemesis, const struct fault *fault, const struct node_list *among,
                  struct error *error)
{
    size_t members[2][TOPOLOGY_MAX_NODES];
    struct node_list sides[2] = {{.items = members[0]}, {.items = members[1]}};
    for (size_t node = 0; node < nemesis->runner->topology->node_count; node++) {
        bool leaves =
            node == fault->node || (node != fault->peer && node_list_covers(among, node) &&
                                    random_chance(&nemesis->random, 0.5));
        struct node_list *side = &sides[!leaves];
        side->items[side->count++] = node;
    }
    return task_perform(nemesis->runner,
                        &(struct step){.kind = STEP_PARTITION, .groups = {sides, 2, 2}}, error);
}

/* Ends a partition, and leaves other faults on links as they are. */
static bool reunite(struct nemesis *nemesis, struct error *error)
{
    size_t members[TOPOLOGY_MAX_NODES];
    struct node_list all = {.items = members};
    for (; all.count < nemesis->runner->topology->node_count; all.count++)
        members[all.count] = all.count;
    return task_perform(nemesis->runner,
                        &(struct step){.kind = STEP_PARTITION, .groups = {&all, 1, 1}}, error);
}

static bool on_link(struct nemesis *nemesis, enum step_kind kind, const struct fault *fault,
                    struct error *error)
{
    struct random *random = &nemesis->random;
    size_t ends[] = {fault->node, fault->peer};
    struct step step = {.kind = kind};
    if (kind == STEP_CUT)
        step.links = (struct link_choice){.from = {&ends[0], 1, 1}, .to = {&ends[1], 1, 1}};
    else
        step.links.between = (struct node_list){ends, 2, 2};
    if (kind == STEP_LINK) {
        step.change.has_latency = true;
        step.change.shape.latency_ns = draw_duration_ns(random, 2, 200);
        step.change.has_loss = random_chance(random, 0.5);
        step.change.shape.loss = (double)(1 + random_below(random, 20)) / 100;
    }
    return task_perform(nemesis->runner, &step, error);
}

/* Half of them are traps, which strike in the middle of the node's work. */
static struct step draw_disk_step(struct random *random, const struct fault *fault)
{
    struct step step = {.kind = STEP_DISK, .node = fault->node};
    bool is_full = fault->kind == FAULT_FULL, is_cut = fault->kind == FAULT_POWER_CUT;
    if (fault->kind == FAULT_SLOW) {
        step.disk = (struct disk_fault){DISK_SLOW, .delay_ns = draw_duration_ns(random, 2, 500)};
    } else if (random_chance(random, 0.5)) {
        step.disk.trap = is_cut ? TRAP_POWER_CUT : is_full ? TRAP_FULL : TRAP_EIO;
        step.disk.trap_at = 1 + random_below(random, UINT64_C(4) << random_below(random, 4));
        step.may_fail = true;
    } else if (is_cut) {
        step.kind = STEP_POWER_CUT;
    } else {
        step.disk.state = is_full ? DISK_FULL : DISK_EIO;
    }
    return step;
}

/* The path of an operation or a call, among the last few; or NULL. */
static const char *draw_path(struct nemesis *nemesis)
{
    const struct history *history = &nemesis->runner->history;
    const char *path = NULL;
    uint64_t seen = 0;
    for (size_t i = history->events.count; i-- > 0 && seen < RECENT_PATHS;) {
        const struct history_event *event = &history->events.items[i];
        const char *named = event->kind == EVENT_OPERATION ? event->operation.path
                            : event->kind == EVENT_CALL
                                ? (const char *)event->call.message->path.data
                                : "";
        if (*named && random_below(&nemesis->random, ++seen) == 0)
            path = named;
    }
    return path;
}

static bool inject(struct nemesis *nemesis, struct fault *fault, const struct node_list *among,
                   struct error *error)
{
    struct random *random = &nemesis->random;
    struct step step = {.node = fault->node};
    switch (fault->kind) {
    case FAULT_PARTITION:
        return split(nemesis, fault, among, error);
    case FAULT_CUT:
        return on_link(nemesis, STEP_CUT, fault, error);
    case FAULT_RESET:
        return on_link(nemesis, STEP_RESET, fault, error);
    case FAULT_LINK:
        return on_link(nemesis, STEP_LINK, fault, error);
    case FAULT_KILL:
        return on_node(nemesis, STEP_KILL, fault->node, error);
    case FAULT_STOP:
        return on_node(nemesis, STEP_STOP, fault->node, error);
    case FAULT_PAUSE:
        return on_node(nemesis, STEP_PAUSE, fault->node, error);
    case FAULT_RESTORE: /* the node runs on, and is rolled back when the fault is lifted */
        return on_node(nemesis, STEP_SNAPSHOT, fault->node, error);
    case FAULT_WIPE:
        step.kind = STEP_WIPE;
        step.only_database = random_chance(random, 0.5);
        break;
    case FAULT_CLOCK:
        step.kind = STEP_CLOCK;
        step.offset_ns = draw_duration_ns(random, 100, 86400e3);
        step.offset_ns *= random_chance(random, 0.5) ? 1 : -1;
        break;
    case FAULT_CORRUPT:
        step.kind = STEP_CORRUPT;
        step.may_fail = true;
        step.operation.path = draw_path(nemesis);
        if (!step.operation.path)
            return true;
        break;
    case FAULT_GC:
        step = (struct step){.kind = STEP_GC, .nodes = {&fault->node, 1, 1}};
        break;
    default:
        step = draw_disk_step(random, fault);
        fault->sets_disk = step.kind == STEP_DISK;
    }
    return task_perform(nemesis->runner, &step, error);
}

static bool lift(struct nemesis *nemesis, const struct fault *fault, struct error *error)
{
    switch (fault->kind) {
    case FAULT_PARTITION:
        return reunite(nemesis, error);
    case FAULT_CUT:
    case FAULT_LINK:
        return on_link(nemesis, STEP_HEAL, fault, error);
    case FAULT_PAUSE:
        return on_node(nemesis, STEP_RESUME, fault->node, error);
    case FAULT_RESTORE:
        return on_node(nemesis, STEP_RESTORE, fault->node, error) &&
               on_node(nemesis, STEP_START, fault->node, error);
    case FAULT_CLOCK:
        return task_perform(nemesis->runner,
                            &(struct step){.kind = STEP_CLOCK,
                                           .node = fault->node,
                                           .offset_ns = fault->clock_offset_ns},
                            error);
    case FAULT_CORRUPT: /* a collection looks for damage */
        return task_perform(
            nemesis->runner,
            &(struct step){.kind = STEP_GC, .nodes = {&(size_t){fault->node}, 1, 1}}, error);
    case FAULT_FULL:
    case FAULT_EIO:
    case FAULT_SLOW:
        return on_node(nemesis, STEP_DISK, fault->node, error);
    default:
        return (!fault->sets_disk || on_node(nemesis, STEP_DISK, fault->node, error)) &&
               on_node(nemesis, STEP_START, fault->node, error);
    }
}

static bool is_on_links(enum fault_kind kind)
{
    return kind <= FAULT_LINK;
}

/* A node that the scenario itself has taken down, or unmounted, is left alone, and so is a disk
 * that it has set. */
static bool is_possible(const struct nemesis *nemesis, const struct fault *fault)
{
    const struct runner *runner = nemesis->runner;
    ARRAY_EACH (other, &nemesis->active) {
        if (fault->kind == FAULT_PARTITION && other->kind == FAULT_PARTITION)
            return false;
        if (!is_on_links(fault->kind) && !is_on_links(other->kind) && other->node == fault->node)
            return false;
    }
    if (is_on_links(fault->kind))
        return topology_adjacent(runner->topology, fault->node, fault->peer);
    return runner_node_state(runner, fault->node) == NODE_RUNNING &&
           !runner->nodes[fault->node].is_unmounted &&
           !(FAULT_BIT(fault->kind) & DISK_FAULTS && disks_has_fault(runner, fault->node));
}

static bool is_spared(const struct topology *topology, const struct fault *fault)
{
    const struct protocol *protocol = topology->protocol;
    return protocol->spared_faults &&
           protocol->spared_faults(topology, fault->node) & FAULT_BIT(fault->kind);
}

static bool draw_fault(struct nemesis *nemesis, const struct node_list *among, struct fault *fault)
{
    const struct topology *topology = nemesis->runner->topology;
    /* So that a seed's other faults do not depend on kinds that were not asked for. */
    uint64_t kind_count = nemesis->kinds & FAULT_BIT(FAULT_CORRUPT) ? FAULT_KIND_COUNT
                          : nemesis->kinds & DISK_FAULTS            ? FAULT_CORRUPT
                                                                    : FAULT_FULL;
    do
        fault->kind = (enum fault_kind)random_below(&nemesis->random, kind_count);
    while (!(nemesis->kinds >> fault->kind & 1));
    for (size_t tried = 0; tried < 8 * topology->node_count; tried++) {
        fault->node = node_list_draw(among, topology, &nemesis->random);
        fault->peer = random_below(&nemesis->random, topology->node_count);
        fault->clock_offset_ns = nemesis->runner->nodes[fault->node].clock_offset_ns;
        if (is_possible(nemesis, fault) && (among->count > 0 || !is_spared(topology, fault)))
            return true;
    }
    return false;
}

/* From `least` to `most` times the step's period, in whole microseconds. */
static int64_t draw_wait_ns(struct nemesis *nemesis, const struct step *step, double least,
                            double most)
{
    double every_ns = (double)(step->every_ns ? step->every_ns : DEFAULT_EVERY_NS);
    double wait_ns = every_ns * (least + (most - least) * random_unit(&nemesis->random));
    return MAX((int64_t)MIN(wait_ns, (double)step->duration_ns) / MICROSECOND, 1) * MICROSECOND;
}

static uint32_t draw_disk_kinds(struct random *random)
{
    return (1 + (uint32_t)random_below(random, DISK_FAULTS >> FAULT_FULL)) << FAULT_FULL;
}

static struct nemesis *begin_nemesis(struct runner *runner, struct task *task)
{
    uint32_t usual = runner->topology->protocol->usual_faults;
    assert(usual != 0);
    const struct fault_choice *choice = &task->step->faults;
    struct nemesis *nemesis = arena_new(&task->arena, 1, sizeof *nemesis);
    nemesis->runner = runner;
    nemesis->random = random_seeded(runner->settings.seed, runner_new_stream(runner));
    nemesis->kinds = choice->is_random ? 0 : choice->kinds ? choice->kinds : usual;
    while (!nemesis->kinds)
        nemesis->kinds = usual & (1 + (uint32_t)random_below(&nemesis->random, COMMON_FAULTS));
    if (choice->adds_disks)
        nemesis->kinds |= choice->is_random ? draw_disk_kinds(&nemesis->random) : DISK_FAULTS;
    nemesis->next_ns = task->began_ns + draw_wait_ns(nemesis, task->step, 0, 1);
    return nemesis;
}

static bool lift_due(struct nemesis *nemesis, int64_t now_ns, struct error *error)
{
    size_t kept = 0;
    ARRAY_EACH (fault, &nemesis->active) {
        if (fault->lift_ns > now_ns)
            nemesis->active.items[kept++] = *fault;
        else if (!lift(nemesis, fault, error))
            return false;
    }
    nemesis->active.count = kept;
    return true;
}

enum step_end run_nemesis(struct runner *runner, struct task *task, struct error *error)
{
    const struct step *step = task->step;
    if (!task->state)
        task->state = begin_nemesis(runner, task);
    struct nemesis *nemesis = task->state;
    int64_t now_ns = runner_now_ns(runner), end_ns = task->began_ns + step->duration_ns;
    if (now_ns >= end_ns)
        return done_if(lift_due(nemesis, NEVER, error));
    if (!lift_due(nemesis, now_ns, error))
        return STEP_BROKE;

    struct fault fault = {0};
    if (now_ns >= nemesis->next_ns) {
        nemesis->next_ns = now_ns + draw_wait_ns(nemesis, step, 0.25, 1.75);
        if (draw_fault(nemesis, &step->nodes, &fault)) {
            fault.lift_ns = now_ns + draw_wait_ns(nemesis, step, 0.1, 3);
            if (!inject(nemesis, &fault, &step->nodes, error))
                return STEP_BROKE;
            if (fault.kind != FAULT_RESET && fault.kind != FAULT_GC)
                *ARRAY_ADD(&task->arena.allocator, &nemesis->active) = fault;
        }
    }
    int64_t wake_ns = MIN(nemesis->next_ns, end_ns);
    ARRAY_EACH (active, &nemesis->active)
        wake_ns = MIN(wake_ns, active->lift_ns);
    return task_wait(task, wake_ns);
}
