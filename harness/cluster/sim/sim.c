#include "harness/cluster/sim/sim.h"

#include <errno.h>
#include <string.h>

#include "base/table.h"
#include "harness/cluster/sim/actions.h"
#include "harness/cluster/sim/turns.h"

static const struct sim_traits usual_traits = {
    .lag_ns = 50 * MICROSECOND,
    .redial_ns = 100 * MILLISECOND,
    .window_bytes = ENV_SEND_WINDOW_BYTES,
    .disk = {.has_birth = true,
             .stamp_grain_ns = 1,
             .journal_capacity = 16384,
             .watch_limit = 65536},
};

static int64_t now_ns(struct cluster *self)
{
    return sim_of(self)->world.now_ns;
}

static bool run_until(struct cluster *self, int64_t time_ns, struct error *error)
{
    if (time_ns > NEVER / 2)
        return error_set(error, "the simulated clock does not reach that far");
    do {
        if (self->is_roused)
            time_ns = MIN(time_ns, now_ns(self));
    } while (sim_take_turn(sim_of(self), time_ns));
    sim_advance_clock(sim_of(self), time_ns);
    return true;
}

static enum node_state state(struct cluster *self, size_t node)
{
    return machine_of(self, node)->state;
}

static bool watch_disk(struct cluster *self, size_t node, struct error *error)
{
    (void)error;
    machine_of(self, node)->disk.unflushed.is_tracked = true;
    return true;
}

static bool set_disk(struct cluster *self, size_t node, const struct disk_fault *fault,
                     struct error *error)
{
    (void)error;
    struct drive *drive = &machine_of(self, node)->disk.drive;
    *drive = (struct drive){.fault = *fault, .random = drive->random};
    return true;
}

static bool read_disk(struct cluster *self, size_t node, struct disk_reading *reading,
                      struct error *error)
{
    (void)error;
    *reading = machine_of(self, node)->disk.drive.reading;
    return true;
}

/* A node answers between two slices of its work, and so not while it waits for its disk. */
static void await_disk(struct sim *sim, const struct machine *machine)
{
    int64_t until_ns = machine->busy_until_ns;
    if (until_ns <= sim->world.now_ns)
        return;
    while (sim_take_turn(sim, until_ns - 1))
        continue;
    sim_advance_clock(sim, until_ns);
}

static Control__Reply *request(struct cluster *self, size_t node, const Control__Request *question,
                               struct arena *arena, struct error *error)
{
    struct machine *machine = machine_of(self, node);
    const char *refusal = NULL;
    if (machine->state == NODE_RUNNING) {
        await_disk(sim_of(self), machine);
        refusal = machine_obey(machine, question, arena);
        await_disk(sim_of(self), machine);
    }
    if (machine->state != NODE_RUNNING) {
        error_set(error, "%s is not running", machine->config.name);
        return NULL;
    }
    Control__Reply *reply = arena_new(arena, 1, sizeof *reply);
    control__reply__init(reply);
    reply->id = question->id;
    if (refusal)
        reply->error = (char *)refusal;
    reply->status = arena_new(arena, 1, sizeof *reply->status);
    *reply->status = machine_describe(machine, arena);
    machine_describe_links(machine, reply->status, arena);
    return reply;
}

static void glance(struct cluster *self, size_t node)
{
    struct machine *machine = machine_of(self, node);
    struct arena arena;
    arena_init(&arena, NULL);
    Control__Status status = CONTROL__STATUS__INIT;
    status.is_glance = true;
    if (machine->core)
        machine->world->type->describe(machine->core, &status, &arena);
    else
        status.halted = machine->halted;
    machine_describe_links(machine, &status, &arena);
    if (self->observer.glanced)
        self->observer.glanced(self->observer.context, node, now_ns(self), &status);
    arena_clear(&arena);
}

static void call(struct cluster *self, size_t node, const Control__Request *question)
{
    struct arena arena;
    arena_init(&arena, NULL);
    const char *refusal = machine_obey(machine_of(self, node), question, &arena);
    if (refusal && self->observer.refused)
        self->observer.refused(self->observer.context, node, question->call->id, refusal);
    arena_clear(&arena);
}

static bool read_link(struct cluster *self, size_t from, size_t to, struct link_reading *reading,
                      struct error *error)
{
    (void)error;
    struct wire_end *end = machine_end_towards(machine_of(self, to), from);
    if (end)
        *reading = link_meter_take(&end->meter);
    return true;
}

static bool shape_link(struct cluster *self, size_t from, size_t to, const struct link_shape *shape,
                       struct error *error)
{
    (void)error;
    struct wire_end *end = machine_end_towards(machine_of(self, to), from);
    if (end)
        wire_shape_inbound(end, shape);
    return true;
}

static bool reset_link(struct cluster *self, size_t one, size_t other, struct error *error)
{
    (void)error;
    struct wire_end *end = machine_end_towards(machine_of(self, one), other);
    if (end)
        wire_reset(end);
    return true;
}

static struct volume *volume(struct cluster *self, size_t node)
{
    return &machine_of(self, node)->user.volume;
}

static struct store *open_store(struct cluster *self, size_t node, struct error *error)
{
    (void)error;
    return memory_store_open_read_only(machine_of(self, node)->database);
}

static bool damage(struct cluster *self, size_t node, const struct damage *harm,
                   struct error *error)
{
    return memory_database_damage(machine_of(self, node)->database, harm, error);
}

static void close_sim(struct cluster *self)
{
    struct sim *sim = sim_of(self);
    for (size_t i = 0; i < sim->machine_count; i++)
        machine_free(&sim->machines[i]);
    memory_free(sim->world.allocator, sim);
}

static void lay_wires(struct sim *sim)
{
    for (size_t node = 0; node < sim->machine_count; node++) {
        struct machine *machine = &sim->machines[node];
        for (size_t peer = 0; peer < sim->machine_count; peer++) {
            struct wire_end *end = machine_end_towards(machine, peer);
            if (!end)
                continue;
            const char *name = machine->config.name, *far_name = sim->machines[peer].config.name;
            wire_init(end, &machine->network, machine_end_towards(&sim->machines[peer], node),
                      &machine->quiet_until_ns[end - machine->ends], strcmp(name, far_name) < 0,
                      random_seeded(sim->world.seed, hash_text(hash_text(0, name), far_name)));
            end->shape = sim->world.topology->links[peer * sim->machine_count + node];
        }
    }
}

static bool open_log(struct machine *machine, const char *directory, struct error *error)
{
    struct buffer path = {0};
    buffer_printf(&path, "%s/%s.log", directory, machine->config.name);
    machine->log = fopen(buffer_text(&path), "we");
    if (machine->log) /* by the line, so that a core that crashes leaves its last words */
        setvbuf(machine->log, NULL, _IOLBF, 0);
    else
        error_errno(error, errno, "create %s", buffer_text(&path));
    buffer_free(&path);
    return machine->log != NULL;
}

struct cluster *sim_open(const struct sim_config *config, struct error *error)
{
    const struct topology *topology = config->topology;
    struct sim *sim =
        memory_new(config->allocator, sizeof *sim + topology->node_count * sizeof *sim->machines);
    sim->cluster = (struct cluster){
        .now_ns = now_ns,
        .run_until = run_until,
        .state = state,
        .act = sim_act,
        .request = request,
        .glance = glance,
        .call = call,
        .read_link = read_link,
        .shape_link = shape_link,
        .reset_link = reset_link,
        .watch_disk = watch_disk,
        .set_disk = set_disk,
        .read_disk = read_disk,
        .volume = volume,
        .open_store = open_store,
        .damage = damage,
        .close = close_sim,
    };
    sim->world = (struct world){
        .allocator = config->allocator,
        .topology = topology,
        .type = topology->core,
        .observer = &sim->cluster.observer,
        .seed = config->seed,
        .wall_ns = SIM_EPOCH_NS,
    };
    sim->machine_count = topology->node_count;
    for (size_t node = 0; node < topology->node_count; node++) {
        machine_init(&sim->machines[node], &sim->world, node);
        sim_set_traits(&sim->cluster, node, &usual_traits);
        sim->machines[node].disk.settings.unprivileged = topology->settings[node].unprivileged;
    }
    lay_wires(sim);
    for (size_t node = 0; config->log_directory && node < topology->node_count; node++) {
        if (!open_log(&sim->machines[node], config->log_directory, error)) {
            close_sim(&sim->cluster);
            return NULL;
        }
    }
    return &sim->cluster;
}

bool sim_is(const struct cluster *cluster)
{
    return cluster->close == close_sim;
}

struct sim_traits sim_traits(struct cluster *cluster, size_t node)
{
    const struct machine *machine = machine_of(cluster, node);
    return (struct sim_traits){machine->lag_ns, machine->network.redial_ns,
                               machine->network.window_bytes, machine->disk.settings};
}

void sim_set_traits(struct cluster *cluster, size_t node, const struct sim_traits *traits)
{
    struct machine *machine = machine_of(cluster, node);
    machine->lag_ns = traits->lag_ns;
    machine->network.redial_ns = traits->redial_ns;
    machine->network.window_bytes = traits->window_bytes;
    machine->disk.settings = traits->disk;
}

void sim_hold_journal(struct cluster *cluster, size_t node, bool held)
{
    machine_of(cluster, node)->disk.journal_held = held;
    machine_set_alarm(machine_of(cluster, node));
}

bool sim_journal_is_held(struct cluster *cluster, size_t node)
{
    return machine_of(cluster, node)->disk.journal_held;
}

bool sim_journal_is_empty(struct cluster *cluster, size_t node)
{
    return machine_of(cluster, node)->disk.journal.count == 0;
}

void sim_arm_crash(struct cluster *cluster, size_t node, uint64_t effects)
{
    machine_of(cluster, node)->fuse = (struct fuse){.armed = true, .effects_left = effects};
    machine_of(cluster, node)->survives_fuse = true;
}

void sim_disarm_crash(struct cluster *cluster, size_t node)
{
    machine_of(cluster, node)->fuse = (struct fuse){0};
}
