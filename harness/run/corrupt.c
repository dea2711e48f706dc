/* The step `corrupt`. The protocol says which row holds a path, and the cluster damages it. */
#include <string.h>

#include "harness/run/census.h"

enum {
    MOST_TRIES = 8
};

static bool damage_database(struct runner *runner, const struct step *step, struct error *error)
{
    struct random random = random_seeded(runner->settings.seed, runner_new_stream(runner));
    size_t kind = 0;
    while (strcmp(damage_names[kind], step->database) != 0)
        kind++;
    struct damage damage = {.seed = random_next(&random)};
    damage.kind = (enum damage_kind)(kind < DAMAGE_ROW ? kind : random_below(&random, DAMAGE_ROW));
    return runner->cluster->damage(runner->cluster, step->node, &damage, error);
}

/* Gives a copy, which is empty if the row is gone or cannot be read. */
static struct bytes read_row(struct runner *runner, struct task *task, const struct damage *damage)
{
    struct error unused;
    struct bytes value = {0};
    struct store *store = runner->cluster->open_store(runner->cluster, task->step->node, &unused);
    if (!store)
        return value;
    if (store->get(store, damage->table, damage->key, &value))
        value.data = memory_copy(&task->arena.allocator, value.data, value.size);
    store->close(store);
    return value;
}

static bool give_up(struct runner *runner, struct task *task, const char *why, struct error *error)
{
    task->is_futile = task->step->may_fail || runner->settings.lenient;
    return task->is_futile || error_set(error, "%s", why);
}

/* A running node may have copied the row's page just before, and then its commit undoes the damage.
 * It has committed by the time that it gives a status. */
static bool damage_row(struct runner *runner, struct task *task, struct damage *damage,
                       struct error *error)
{
    size_t node = task->step->node;
    damage->is_sealed = !(runner->topology->core->unsealed_tables >> damage->table & 1);
    struct bytes before = read_row(runner, task, damage);
    for (int tries = 0; tries < MOST_TRIES; tries++) {
        if (!runner->cluster->damage(runner->cluster, node, damage, error) ||
            !census_node(runner, node, error))
            return false;
        if (bytes_compare(read_row(runner, task, damage), before) != 0)
            return true;
    }
    return give_up(runner, task, "it keeps rewriting that row", error);
}

static bool damage_content(struct runner *runner, struct task *task, struct error *error)
{
    const struct step *step = task->step;
    struct damage damage = {.kind = DAMAGE_ROW};
    if (!runner->topology->protocol->find_content(runner->cluster, runner->topology, step->node,
                                                  step->operation.path, &damage, &task->arena,
                                                  error))
        return false;
    if (damage.key.size > 0)
        return damage_row(runner, task, &damage, error);
    return give_up(runner, task, "it stores nothing of that path, so nothing was damaged", error);
}

enum step_end run_corrupt(struct runner *runner, struct task *task, struct error *error)
{
    const struct step *step = task->step;
    bool is_possible =
        runner->cluster->damage && (step->database || runner->topology->protocol->find_content);
    bool is_done = !is_possible     ? error_set(error, "its data cannot be damaged")
                   : step->database ? damage_database(runner, step, error)
                                    : damage_content(runner, task, error);
    if (is_done && !task->is_futile)
        runner_record_step(runner, step);
    return done_if(is_done || error_wrap(error, "%s", runner->topology->names[step->node]));
}
