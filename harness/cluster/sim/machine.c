#include "harness/cluster/sim/machine.h"

#include <inttypes.h>
#include <string.h>

#include "base/table.h"
#include "harness/cluster/sim/machine_env.h"

/* A halted node tries again after this long. */
#define RETRY_NS (500 * MILLISECOND)
/* What a slice of work takes when the core asks for the next at once. It grows, so that a core that
 * never rests cannot hold up the clock. */
#define SLICE_NS (10 * MICROSECOND)
#define LONGEST_SLICE_NS (10 * MILLISECOND)
/* While messages are held, so many slices in a row take no time. */
#define TIMELESS_SLICES 256

enum stream {
    STREAM_SCHEDULE = 0x51300,
    STREAM_CORE,
    STREAM_DRIVE,
};

void machine_log(struct machine *machine, enum log_level level, const char *format, ...)
{
    static const char *const names[] = {"debug", "info", "warning", "error"};
    if (!machine->log)
        return;
    int64_t now_ns = machine->world->now_ns;
    fprintf(machine->log, "%" PRId64 ".%06" PRId64 " %s: ", now_ns / SECOND,
            now_ns % SECOND / MICROSECOND, names[level]);
    va_list arguments;
    va_start(arguments, format);
    vfprintf(machine->log, format, arguments);
    va_end(arguments);
    fputc('\n', machine->log);
}

static struct random stream_of(const struct machine *machine, enum stream stream, uint64_t part)
{
    /* By name, so that a node's luck stays when a shrunk scenario drops another node. */
    return random_seeded(machine->world->seed,
                         hash_u64(hash_text(stream, machine->config.name), part));
}

struct wire_end *machine_end_towards(struct machine *machine, size_t node)
{
    /* Peers are in the members' order, so none has a higher index than its member's. */
    size_t after = MIN(node + 1, machine->config.peer_count);
    while (after > 0 && machine->config.peers[after - 1].member > node)
        after--;
    return after > 0 && machine->config.peers[after - 1].member == node ? &machine->ends[after - 1]
                                                                        : NULL;
}

void machine_set_alarm(struct machine *machine)
{
    int64_t now_ns = machine->world->now_ns;
    int64_t alarm_ns = disk_journal_ready(&machine->disk) ? now_ns : machine->wake_ns;
    for (size_t peer = 0; peer < machine->config.peer_count; peer++) {
        int64_t *quiet_until_ns = &machine->quiet_until_ns[peer];
        if (*quiet_until_ns < alarm_ns)
            *quiet_until_ns = wire_next_ns(&machine->ends[peer]);
        alarm_ns = MIN(alarm_ns, *quiet_until_ns);
    }
    machine->network.alarm_ns = MAX(alarm_ns, now_ns);
}

static void wake_for_journal(struct disk *disk)
{
    struct machine *machine = CONTAINER_OF(disk, struct machine, disk);
    if (!disk->journal_held)
        machine->network.alarm_ns = MIN(machine->network.alarm_ns, machine->world->now_ns);
}

static void set_presence(struct machine *machine, enum presence presence)
{
    machine->network.presence = presence;
    for (size_t peer = 0; peer < machine->config.peer_count; peer++) {
        if (presence == PRESENCE_ABSENT)
            wire_hang_up(&machine->ends[peer]);
        else
            wire_review(&machine->ends[peer]);
    }
}

static void set_halted(struct machine *machine, const char *why)
{
    memory_free(machine->world->allocator, machine->halted);
    machine->halted = why ? memory_copy_text(machine->world->allocator, why) : NULL;
}

static void close_core(struct machine *machine)
{
    if (machine->core)
        machine->world->type->close(machine->core);
    machine->core = NULL;
    machine->wake_ns = NEVER;
    machine->lone_turns = 0;
    machine->has_worked = true;
    machine_close_env(machine);
}

void machine_end(struct machine *machine, const char *why)
{
    machine_log(machine, LOG_INFO, "%s", why);
    close_core(machine);
    set_presence(machine, PRESENCE_ABSENT);
    set_halted(machine, NULL);
    machine->state = NODE_DOWN;
    machine->fuse = (struct fuse){0};
    machine->clock_offset_ns = machine->busy_until_ns = 0;
    for (size_t peer = 0; peer < machine->config.peer_count; peer++)
        machine->ends[peer].bytes_sent = machine->ends[peer].bytes_received = 0;
}

static void halt(struct machine *machine, const struct error *error)
{
    if (!machine->halted || strcmp(machine->halted, error->message) != 0)
        machine_log(machine, LOG_ERROR, "halted: %s", error->message);
    set_halted(machine, error->message);
    close_core(machine);
    set_presence(machine, PRESENCE_ABSENT);
    machine->wake_ns = machine->world->now_ns + RETRY_NS;
}

static void report_closing(const struct machine *machine)
{
    const struct world *world = machine->world;
    Control__Event event = CONTROL__EVENT__INIT;
    event.what_case = CONTROL__EVENT__WHAT_CLOSED;
    event.closed = &(Control__Empty)CONTROL__EMPTY__INIT;
    if (machine->core && !world->type->has_folder && world->observer->event)
        world->observer->event(world->observer->context, machine->index, world->now_ns, &event);
}

static void end_by_trap(struct machine *machine)
{
    const struct world *world = machine->world;
    machine->disk.drive.has_killed = false;
    machine_end(machine, "killed by the trap on its disk");
    if (world->observer->trapped)
        world->observer->trapped(world->observer->context, machine->index, world->now_ns);
}

/* Deals with a blown fuse or a failure, after a call into the core. True if the core lives on. */
static bool survives(struct machine *machine, bool succeeded, const struct error *error)
{
    if (machine->fuse.blown || !succeeded)
        report_closing(machine);
    struct drive *drive = &machine->disk.drive;
    if (drive->stalled_ns)
        machine->busy_until_ns = machine->world->now_ns + drive->stalled_ns;
    drive->stalled_ns = 0;
    if (drive->has_killed) {
        end_by_trap(machine);
        return false;
    }
    if (machine->fuse.blown) {
        int64_t clock_offset_ns = machine->clock_offset_ns;
        machine_end(machine, "killed in the middle of its work");
        if (machine->survives_fuse) {
            machine->clock_offset_ns = clock_offset_ns;
            machine_start(machine);
        }
        return false;
    }
    if (!succeeded)
        halt(machine, error);
    return succeeded;
}

static void work(struct machine *machine)
{
    if (machine->busy_until_ns > machine->world->now_ns) {
        machine->wake_ns = machine->world->now_ns;
        return;
    }
    struct error error;
    int64_t wake_ns = NEVER;
    machine->has_worked = true;
    if (!survives(machine, machine->world->type->work(machine->core, &wake_ns, &error), &error))
        return;
    int64_t now_ns = machine->world->now_ns;
    bool at_once = wake_ns <= now_ns + SIM_UPTIME_NS;
    machine->lone_turns = at_once ? machine->lone_turns + 1 : 0;
    if (at_once && machine->world->holds_messages && machine->lone_turns <= TIMELESS_SLICES)
        machine->wake_ns = now_ns;
    else if (at_once)
        machine->wake_ns =
            now_ns + MIN(SLICE_NS * (1 + machine->lone_turns / 64), LONGEST_SLICE_NS);
    else
        machine->wake_ns = wake_ns == NEVER ? NEVER : wake_ns - SIM_UPTIME_NS;
    if (machine->halted && machine->core) {
        machine_log(machine, LOG_INFO, "running again");
        set_halted(machine, NULL);
    }
}

static void open_core(struct machine *machine)
{
    struct error error;
    machine->random = stream_of(machine, STREAM_CORE, ++machine->starts);
    machine_open_env(machine);
    machine->core = machine->world->type->open(&machine->env, &machine->config, &error);
    if (!survives(machine, machine->core != NULL, &error))
        return;
    set_presence(machine, PRESENCE_AWAKE);
    work(machine);
}

void machine_start(struct machine *machine)
{
    machine_log(machine, LOG_INFO, "started");
    machine->state = NODE_RUNNING;
    open_core(machine);
    machine_set_alarm(machine);
}

void machine_set_paused(struct machine *machine, bool paused)
{
    machine_log(machine, LOG_INFO, paused ? "paused" : "resumed");
    machine->state = paused ? NODE_PAUSED : NODE_RUNNING;
    if (machine->core)
        set_presence(machine, paused ? PRESENCE_FROZEN : PRESENCE_AWAKE);
    machine_set_alarm(machine);
}

static void hand_over(struct machine *machine, size_t peer, enum wire_news news,
                      struct bytes message)
{
    const struct core_type *type = machine->world->type;
    const char *name = machine->config.peers[peer].name;
    struct error error;
    if (news == WIRE_MESSAGE && !type->receive(machine->core, peer, message, &error)) {
        machine_log(machine, LOG_WARNING, "%s broke the protocol: %s", name, error.message);
        wire_hang_up(&machine->ends[peer]);
        news = WIRE_DISCONNECTED;
    }
    if (news == WIRE_CONNECTED) {
        machine_log(machine, LOG_INFO, "connected to %s", name);
        type->connected(machine->core, peer);
    } else if (news == WIRE_DISCONNECTED) {
        machine_log(machine, LOG_INFO, "disconnected from %s", name);
        type->disconnected(machine->core, peer);
    }
}

static bool hand_over_news(struct machine *machine)
{
    bool any = false;
    for (size_t peer = 0; peer < machine->config.peer_count; peer++) {
        if (machine->quiet_until_ns[peer] > machine->world->now_ns)
            continue;
        for (enum wire_news news = WIRE_MESSAGE; news != WIRE_NOTHING;) {
            struct buffer message = {0};
            news = wire_poll(&machine->ends[peer], &message);
            hand_over(machine, peer, news, buffer_bytes(&message));
            buffer_free(&message);
            any |= news != WIRE_NOTHING;
        }
    }
    return any;
}

void machine_take_turn(struct machine *machine)
{
    bool woken = machine->wake_ns <= machine->world->now_ns;
    if (!machine->core) {
        if (woken)
            open_core(machine);
    } else if (hand_over_news(machine) || woken || disk_journal_ready(&machine->disk)) {
        work(machine);
    }
    /* Every turn takes time, so that two cores cannot talk for ever within one instant. */
    machine->delay_ns = MICROSECOND;
    if (machine->lag_ns) /* mostly short, and at times many times as long */
        machine->delay_ns += (int64_t)random_below(
            &machine->schedule,
            (uint64_t)machine->lag_ns * (random_below(&machine->schedule, 8) ? 1 : 9));
    machine_set_alarm(machine);
}

void machine_describe_links(const struct machine *machine, Control__Status *status,
                            struct arena *arena)
{
    status->n_links = machine->config.peer_count;
    status->links = arena_new(arena, status->n_links, sizeof *status->links);
    Control__Link *links = arena_new(arena, status->n_links, sizeof *links);
    for (size_t peer = 0; peer < status->n_links; peer++) {
        const struct wire_end *end = &machine->ends[peer];
        Control__Link *link = status->links[peer] = &links[peer];
        control__link__init(link);
        link->peer = (char *)machine->config.peers[peer].name;
        link->connected = end->announced && end->open;
        link->connection_id = link->connected ? end->connection_id : 0;
        link->messages_sent = end->messages_sent;
        link->messages_received = end->messages_received;
        link->bytes_sent = end->bytes_sent;
        link->bytes_received = end->bytes_received;
    }
}

/* Gives the reason for a refusal, or NULL. */
static const char *pass_on(struct machine *machine, const Control__Request *request,
                           struct arena *arena)
{
    struct error error;
    if (request->command_case == CONTROL__REQUEST__COMMAND_CLOCK_OFFSET_NS)
        machine->clock_offset_ns = request->clock_offset_ns;
    else if (request->command_case == CONTROL__REQUEST__COMMAND_SUBSCRIBE)
        return NULL;
    else if (!machine->core)
        return request->command_case == CONTROL__REQUEST__COMMAND_STATUS ? NULL : "it is halted";
    else if (!machine->world->type->command(machine->core, request, &error))
        return arena_printf(arena, "%s", error.message);
    return NULL;
}

const char *machine_obey(struct machine *machine, const Control__Request *request,
                         struct arena *arena)
{
    if (machine->core && machine->busy_until_ns <= machine->world->now_ns)
        hand_over_news(machine);
    const char *refusal = pass_on(machine, request, arena);
    if (machine->core)
        work(machine);
    machine_set_alarm(machine);
    return refusal;
}

Control__Status machine_describe(struct machine *machine, struct arena *arena)
{
    Control__Status status = CONTROL__STATUS__INIT;
    if (machine->core)
        machine->world->type->describe(machine->core, &status, arena);
    else if (machine->halted)
        status.halted = arena_printf(arena, "%s", machine->halted);
    return status;
}

static struct core_config configure(const struct world *world, size_t node)
{
    const struct topology *topology = world->topology;
    struct peer_config *peers = memory_new(world->allocator, topology->node_count * sizeof *peers);
    size_t count = 0;
    for (size_t peer = 0; peer < topology->node_count; peer++)
        if (topology_adjacent(topology, node, peer))
            peers[count++] = (struct peer_config){
                topology->names[peer], .pull = topology_has_edge(topology, peer, node),
                .serve = topology_has_edge(topology, node, peer), .member = peer};
    struct core_config config = topology_layout(topology);
    config.name = topology->names[node];
    config.member = node;
    config.peers = peers;
    config.peer_count = count;
    return config;
}

void machine_init(struct machine *machine, struct world *world, size_t index)
{
    struct core_config config = configure(world, index);
    *machine = (struct machine){
        .world = world,
        .index = index,
        .config = config,
        .database = memory_database_new(world->allocator),
        .network = {.allocator = world->allocator,
                    .now_ns = &world->now_ns,
                    .stalled_ns = &machine->disk.drive.stalled_ns,
                    .holds_messages = &world->holds_messages,
                    .alarm_ns = NEVER},
        .ends = memory_new(world->allocator, config.peer_count * sizeof *machine->ends),
        .quiet_until_ns = memory_new(world->allocator, config.peer_count * sizeof(int64_t)),
        .wake_ns = NEVER,
    };
    machine->schedule = stream_of(machine, STREAM_SCHEDULE, 0);
    disk_init(&machine->disk, world->allocator, &(struct disk_settings){.stamp_grain_ns = 1},
              &world->wall_ns);
    machine->disk.drive.random = stream_of(machine, STREAM_DRIVE, 0);
    machine->disk.journalled = wake_for_journal;
    disk_volume_init(&machine->user, &machine->disk);
    machine->user.counted_mtime_ns = SIM_EPOCH_NS + (int64_t)index * MILLISECOND;
}

void machine_free(struct machine *machine)
{
    close_core(machine);
    set_halted(machine, NULL);
    for (size_t peer = 0; peer < machine->config.peer_count; peer++)
        wire_free(&machine->ends[peer]);
    memory_free(machine->world->allocator, machine->ends);
    memory_free(machine->world->allocator, machine->quiet_until_ns);
    memory_free(machine->world->allocator, (void *)machine->config.peers);
    memory_database_free(machine->database);
    memory_database_free(machine->saved_database);
    disk_free(&machine->disk);
    if (machine->log)
        fclose(machine->log);
}
