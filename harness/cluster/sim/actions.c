#include "harness/cluster/sim/actions.h"

#include "harness/cluster/sim/turns.h"

/* How long a kill may wait to catch its node at work. */
#define KILL_WAIT_NS (20 * MILLISECOND)

/* A real kill lands anywhere, so half of them wait for one of the node's next few effects. */
static void kill_machine(struct sim *sim, struct machine *machine)
{
    bool may_wait = machine->lag_ns && !sim->world.holds_messages;
    if (machine->state == NODE_RUNNING && may_wait && random_below(&machine->schedule, 2)) {
        uint64_t most = UINT64_C(4) << random_below(&machine->schedule, 4);
        machine->fuse = (struct fuse){true, false, random_below(&machine->schedule, most)};
        machine->survives_fuse = false;
        int64_t until_ns = sim->world.now_ns + KILL_WAIT_NS;
        while (machine->state == NODE_RUNNING && sim_take_turn(sim, until_ns))
            continue;
    }
    if (machine->state != NODE_DOWN)
        machine_end(machine, "killed");
}

static void replace_database(struct machine *machine, struct memory_database **database,
                             const struct memory_database *original)
{
    struct allocator *allocator = machine->world->allocator;
    memory_database_free(*database);
    *database =
        original ? memory_database_copy(allocator, original) : memory_database_new(allocator);
}

static void take_snapshot(struct machine *machine)
{
    replace_database(machine, &machine->saved_database, machine->database);
    disk_copy_tree(&machine->disk, TREE_SAVED_FOLDER, TREE_FOLDER);
    disk_copy_tree(&machine->disk, TREE_SAVED_CONFLICTS, TREE_CONFLICTS);
}

static bool restore_snapshot(struct machine *machine, struct error *error)
{
    if (!machine->saved_database)
        return error_set(error, "%s has no snapshot", machine->config.name);
    replace_database(machine, &machine->database, machine->saved_database);
    disk_copy_tree(&machine->disk, TREE_FOLDER, TREE_SAVED_FOLDER);
    disk_copy_tree(&machine->disk, TREE_CONFLICTS, TREE_SAVED_CONFLICTS);
    return true;
}

static bool set_mounted(struct machine *machine, bool mounted, struct error *error)
{
    struct disk *disk = &machine->disk;
    if (mounted != (disk->trees[TREE_UNMOUNTED] != NULL))
        return error_set(error, "%s's folder is already %s", machine->config.name,
                         mounted ? "mounted" : "unmounted");
    if (mounted)
        disk_drop_tree(disk, TREE_FOLDER);
    struct inode *folder = disk->trees[TREE_FOLDER];
    disk->trees[TREE_FOLDER] = disk->trees[TREE_UNMOUNTED];
    disk->trees[TREE_UNMOUNTED] = folder;
    if (!mounted)
        disk_empty_tree(disk, TREE_FOLDER);
    return true;
}

static bool cut_power(struct machine *machine, struct error *error)
{
    if (!machine->disk.unflushed.is_tracked)
        return error_set(error, "%s's disk was not readied for a power cut", machine->config.name);
    machine_log(machine, LOG_INFO, "lost its power");
    unflushed_cut_power(&machine->disk, &machine->disk.drive.random);
    return true;
}

static bool carry_out(struct cluster *self, size_t node, enum node_action action,
                      struct error *error)
{
    struct machine *machine = machine_of(self, node);
    switch (action) {
    case ACTION_START:
        machine_start(machine);
        break;
    case ACTION_STOP:
        machine_end(machine, "stopped");
        break;
    case ACTION_KILL:
        kill_machine(sim_of(self), machine);
        break;
    case ACTION_PAUSE:
    case ACTION_RESUME:
        machine_set_paused(machine, action == ACTION_PAUSE);
        break;
    case ACTION_WIPE:
        disk_empty_tree(&machine->disk, TREE_FOLDER);
        disk_empty_tree(&machine->disk, TREE_CONFLICTS);
        replace_database(machine, &machine->database, NULL);
        break;
    case ACTION_WIPE_DATABASE:
        replace_database(machine, &machine->database, NULL);
        break;
    case ACTION_SNAPSHOT:
        take_snapshot(machine);
        break;
    case ACTION_RESTORE:
        return restore_snapshot(machine, error);
    case ACTION_UNMOUNT:
    case ACTION_MOUNT:
        return set_mounted(machine, action == ACTION_MOUNT, error);
    case ACTION_POWER_CUT:
        return cut_power(machine, error);
    }
    return true;
}

bool sim_act(struct cluster *self, size_t node, enum node_action action, struct error *error)
{
    bool done = carry_out(self, node, action, error);
    /* Whoever wipes, copies or mounts a disk leaves nothing unflushed. */
    if (action >= ACTION_WIPE && action <= ACTION_MOUNT)
        unflushed_flush_all(&machine_of(self, node)->disk);
    return done;
}
