#include "harness/cluster/sim/machine_env.h"

#include <assert.h>
#include <errno.h>

#include "harness/cluster/sim/disk_files.h"

static struct machine *of_store(struct store *store)
{
    return CONTAINER_OF(store, struct machine, guarded_store);
}

static bool get(struct store *self, unsigned table, struct bytes key, struct bytes *value)
{
    struct store *store = of_store(self)->store;
    return store->get(store, table, key, value);
}

static bool seek(struct store *self, unsigned table, struct bytes from, struct bytes *key,
                 struct bytes *value)
{
    struct store *store = of_store(self)->store;
    return store->seek(store, table, from, key, value);
}

static void put(struct store *self, unsigned table, struct bytes key, struct bytes value)
{
    struct machine *machine = of_store(self);
    machine->store_written = true;
    machine->store->put(machine->store, table, key, value);
}

static void remove_key(struct store *self, unsigned table, struct bytes key)
{
    struct machine *machine = of_store(self);
    machine->store_written = true;
    machine->store->remove(machine->store, table, key);
}

/* Writes are invisible until they are committed. A commit is one write and one flush, and if only
 * the flush fails, or is cut off, it may be there all the same. */
static bool commit(struct store *self, struct error *error)
{
    struct machine *machine = of_store(self);
    struct drive *drive = &machine->disk.drive;
    int code = machine->fuse.blown ? EIO : 0;
    bool lands = !code;
    if (lands && machine->store_written) {
        code = drive_admit(drive, &machine->fuse, DRIVE_GROW);
        lands = !code && (!(code = drive_admit(drive, &machine->fuse, DRIVE_FLUSH)) ||
                          random_below(&drive->random, 2));
    }
    if (lands && !machine->store->commit(machine->store, error))
        return false;
    machine->store_written = code != 0;
    return !code || error_errno(error, code, "commit to the database");
}

static struct machine *of_env(struct env *env)
{
    return CONTAINER_OF(env, struct machine, env);
}

static int64_t now_ns(struct env *self)
{
    return of_env(self)->world->now_ns + of_env(self)->disk.drive.stalled_ns + SIM_UPTIME_NS;
}

static int64_t wall_ns(struct env *self)
{
    const struct machine *machine = of_env(self);
    return machine->world->wall_ns + machine->disk.drive.stalled_ns + machine->clock_offset_ns;
}

static uint64_t draw(struct env *self)
{
    return random_next(&of_env(self)->random);
}

static void send_message(struct env *self, size_t peer, struct bytes message)
{
    struct machine *machine = of_env(self);
    assert(peer < machine->config.peer_count && message.size <= ENV_MAX_MESSAGE_BYTES);
    if (fuse_allows(&machine->fuse))
        wire_send(&machine->ends[peer], message);
}

/* A machine whose window is smaller than a real one reports a full queue that much sooner. */
static size_t queued_bytes(struct env *self, size_t peer)
{
    struct machine *machine = of_env(self);
    size_t queued = wire_queued_bytes(&machine->ends[peer]);
    return queued < machine->network.window_bytes ? queued : MAX(queued, ENV_SEND_WINDOW_BYTES);
}

static void log_text(struct env *self, enum log_level level, const char *text)
{
    if (!of_env(self)->fuse.blown)
        machine_log(of_env(self), level, "%s", text);
}

static void notify(struct env *self, const Control__Event *event)
{
    struct machine *machine = of_env(self);
    const struct cluster_observer *observer = machine->world->observer;
    if (observer->event && !machine->fuse.blown)
        observer->event(observer->context, machine->index, machine->world->now_ns, event);
}

void machine_open_env(struct machine *machine)
{
    machine->store = memory_store_open(machine->database);
    machine->store_written = false;
    machine->guarded_store = (struct store){
        .get = get, .seek = seek, .put = put, .remove = remove_key, .commit = commit};
    bool has_folder = machine->world->type->has_folder;
    machine->env = (struct env){
        .allocator = machine->world->allocator,
        .store = &machine->guarded_store,
        .files = has_folder ? disk_files_open(&machine->disk, &machine->fuse) : NULL,
        .now_ns = now_ns,
        .wall_ns = wall_ns,
        .random = draw,
        .send = send_message,
        .queued_bytes = queued_bytes,
        .log = log_text,
        .notify = notify,
    };
}

void machine_close_env(struct machine *machine)
{
    if (machine->store)
        machine->store->close(machine->store);
    disk_files_close(machine->env.files);
    machine->store = NULL;
    machine->env.files = NULL;
}
