#include "harness/run/latency.h"

#include <string.h>

#include "base/table.h"

struct write {
    struct table_link link;
    const struct effect *effect;
    int64_t end_ns;
    bool has_it[]; /* for each node */
};

static uint64_t hash_file(const char *path, uint64_t size, int64_t mtime_ns)
{
    return hash_text(hash_u64(size, (uint64_t)mtime_ns), path);
}

/* The latest, since a clock that ticks coarsely can stamp two writes alike. */
static struct write *find_write(const struct table *writes, const struct history_event *event)
{
    const char *path = event->arrival.path;
    struct write *latest = NULL;
    TABLE_EACH (write, writes, hash_file(path, event->arrival.size, event->arrival.mtime_ns),
                struct write, link) {
        if (strcmp(write->effect->path, path) == 0 && (!latest || write->end_ns > latest->end_ns))
            latest = write;
    }
    return latest;
}

static void add_writes(struct table *writes, const struct history_event *event, size_t node_count,
                       struct arena *arena)
{
    const struct outcome *outcome = &event->operation.outcome;
    for (size_t i = 0; i < outcome->effect_count; i++) {
        const struct effect *effect = &outcome->effects[i];
        if (effect->kind != EFFECT_WRITE || effect->after.type != FILE_REGULAR)
            continue;
        struct write *write = arena_new(arena, 1, sizeof *write + node_count * sizeof(bool));
        write->effect = effect;
        write->end_ns = event->time_ns + outcome->duration_ns;
        write->has_it[event->node] = true;
        table_insert(writes, &write->link,
                     hash_file(effect->path, effect->after.size, effect->after.mtime_ns));
    }
}

void latency_measure(const struct history *history, struct histogram *latencies_ns)
{
    struct arena arena;
    arena_init(&arena, NULL);
    struct table writes = {.allocator = &arena.allocator};
    ARRAY_EACH (event, &history->events) {
        struct write *write = event->kind == EVENT_ARRIVAL ? find_write(&writes, event) : NULL;
        if (write && !write->has_it[event->node]) {
            write->has_it[event->node] = true;
            histogram_add(&latencies_ns[LATENCY_PROPAGATE], event->time_ns - write->end_ns);
        }
        if (event->kind != EVENT_OPERATION)
            continue;
        add_writes(&writes, event, history->setup.node_count, &arena);
        enum operation_kind kind = event->operation.kind;
        bool is_write = kind == OPERATION_WRITE || kind == OPERATION_APPEND;
        if (event->operation.outcome.error == 0 && (is_write || kind == OPERATION_READ))
            histogram_add(&latencies_ns[is_write ? LATENCY_WRITE : LATENCY_READ],
                          event->operation.outcome.duration_ns);
    }
    arena_clear(&arena);
}
