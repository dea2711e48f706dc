#include "harness/cache/actor/stock.h"

#include "base/table.h"
#include "harness/cache/notes.h"

enum {
    KEYS_IN_A_COMMAND = 8192,
    /* A trace's keys that were stocked lately. One that is forgotten is stocked again. */
    REMEMBERED_KEYS = 1 << 17,
};

struct stocker {
    struct runner *runner;
    struct hierarchy hierarchy;
    size_t actor;
    struct script_writer *writers; /* for each node */
};

size_t stock_missing_storage(const struct runner *runner, size_t actor, struct arena *arena)
{
    struct hierarchy hierarchy = cache_hierarchy(&runner->history.setup, arena);
    for (size_t node = 0; node < hierarchy.count; node++) {
        if (hierarchy.tiers[node].role == ROLE_STORAGE &&
            hierarchy.tiers[node].family == hierarchy.tiers[actor].family &&
            runner_node_state(runner, node) != NODE_RUNNING)
            return node;
    }
    return NO_NODE;
}

static bool deliver(struct stocker *stocker, size_t node, struct error *error)
{
    struct runner *runner = stocker->runner;
    Cache__Script script = script_written(&stocker->writers[node]);
    if (script.operations.len == 0)
        return true;
    Cache__Command command = CACHE__COMMAND__INIT;
    Cache__Record record = CACHE__RECORD__INIT;
    command.what_case = CACHE__COMMAND__WHAT_STOCK;
    record.what_case = CACHE__RECORD__WHAT_STOCK;
    command.stock = record.stock = &script;
    int64_t began_ns = runner_now_ns(runner);
    bool was_taken = false, ok = cache_command(runner, node, &command, &was_taken, error);
    record.took_ns = runner_now_ns(runner) - began_ns;
    record.is_unsure = !was_taken;
    cache_note(runner, node, &record);
    if (ok && !was_taken)
        runner_doubt(runner, "%s did not take all of its stock, so some keys may not exist",
                     runner->topology->names[node]);
    script_restart(&stocker->writers[node]);
    return ok;
}

static bool add_key(struct stocker *stocker, struct bytes key, struct error *error)
{
    size_t node = stocker->actor;
    while (stocker->hierarchy.tiers[node].role != ROLE_STORAGE)
        node = hierarchy_next(&stocker->hierarchy, node, key);
    script_add(&stocker->writers[node], &(struct binding){VERB_READ, 1, {key}, {0}});
    return stocker->writers[node].operations.size < KEYS_IN_A_COMMAND ||
           deliver(stocker, node, error);
}

static bool add_trace(struct stocker *stocker, struct request_source *source, struct arena *arena,
                      struct error *error)
{
    uint64_t *hashes = arena_new(arena, REMEMBERED_KEYS, sizeof *hashes);
    for (struct binding binding; source_next(source, &binding, error);) {
        uint64_t hash = hash_bytes(0, binding.keys[0].data, binding.keys[0].size);
        if (hashes[hash % REMEMBERED_KEYS] != hash && !add_key(stocker, binding.keys[0], error))
            return false;
        hashes[hash % REMEMBERED_KEYS] = hash;
    }
    return !source->has_failed;
}

static bool add_drawn(struct stocker *stocker, struct request_source *source, struct error *error)
{
    const struct distribution *keys = &source->plan->keys;
    uint64_t least = keys->kind == DISTRIBUTION_ZIPF         ? 1
                     : keys->kind == DISTRIBUTION_LOG_NORMAL ? 0
                                                             : keys->value;
    for (uint64_t number = least; number <= keys->most; number++) {
        if (!add_key(stocker, source_key(source, 0, number), error))
            return false;
    }
    return true;
}

bool stock_storage(struct runner *runner, size_t actor, const struct actor_plan *plan,
                   struct error *error)
{
    struct arena arena;
    arena_init(&arena, NULL);
    struct stocker stocker = {runner, cache_hierarchy(&runner->history.setup, &arena), actor, NULL};
    stocker.writers = arena_new(&arena, stocker.hierarchy.count, sizeof *stocker.writers);
    for (size_t node = 0; node < stocker.hierarchy.count; node++)
        stocker.writers[node].arena = &arena;
    struct request_source source;
    bool ok = source_open(&source, plan, (struct random){0}, &arena, error) &&
              (plan->kind == ACTOR_TRACE ? add_trace(&stocker, &source, &arena, error)
                                         : add_drawn(&stocker, &source, error));
    for (size_t node = 0; ok && node < stocker.hierarchy.count; node++)
        ok = deliver(&stocker, node, error);
    arena_clear(&arena);
    return ok;
}
