#include "harness/measure/recovery.h"

/* What a node was found to hold, and when. */
struct holding {
    bool is_known, is_halted;
    int64_t time_ns;
    struct vector versions;
};

struct open_recovery {
    size_t index;          /* among the observations */
    struct holding *first; /* for each node: its first status since the heal */
};

struct recovery_watch {
    struct observations *observations;
    size_t node_count;
    bool *reach;
    struct holding *latest;
    ARRAY(struct open_recovery) open;
};

struct recovery_watch *recovery_watch_new(struct observations *observations,
                                          const struct history_setup *setup)
{
    struct recovery_watch *watch = NEW(NULL, struct recovery_watch);
    watch->observations = observations;
    watch->node_count = setup->node_count;
    watch->reach = history_paths(setup, NULL);
    watch->latest = memory_new(NULL, setup->node_count * sizeof *watch->latest);
    return watch;
}

static void free_holdings(const struct recovery_watch *watch, struct holding *holdings)
{
    for (size_t node = 0; node < watch->node_count; node++)
        vector_free(&holdings[node].versions);
    memory_free(NULL, holdings);
}

void recovery_watch_free(struct recovery_watch *watch)
{
    ARRAY_EACH (open, &watch->open)
        free_holdings(watch, open->first);
    ARRAY_FREE(NULL, &watch->open);
    free_holdings(watch, watch->latest);
    memory_free(NULL, watch->reach);
    memory_free(NULL, watch);
}

bool recovery_begin(struct recovery_watch *watch, int64_t time_ns, const char *step)
{
    struct observations *observations = watch->observations;
    struct allocator *allocator = &observations->arena->allocator;
    if (observations->recoveries.count == MOST_RECOVERIES)
        return false;
    *ARRAY_ADD(NULL, &watch->open) =
        (struct open_recovery){observations->recoveries.count,
                               memory_new(NULL, watch->node_count * sizeof(struct holding))};
    *ARRAY_ADD(allocator, &observations->recoveries) =
        (struct recovery){.time_ns = time_ns, .step = memory_copy_text(allocator, step)};
    return true;
}

static void read_holding(struct holding *holding, int64_t time_ns, const Control__Status *status)
{
    vector_free(&holding->versions);
    holding->is_known =
        vector_from_triples(&holding->versions, status->knowledge, status->n_knowledge);
    holding->is_halted = status->halted && status->halted[0];
    holding->time_ns = time_ns;
}

void recovery_take_status(struct recovery_watch *watch, size_t node, int64_t time_ns,
                          const Control__Status *status)
{
    struct holding *latest = &watch->latest[node];
    if (watch->open.count > 0)
        read_holding(latest, time_ns, status);
    ARRAY_EACH (open, &watch->open) {
        struct holding *first = &open->first[node];
        /* What a node has lost since then, no one can be expected to get from it. */
        if (!first->is_known || first->is_halted ||
            !vector_covers(&latest->versions, &first->versions))
            read_holding(first, time_ns, status);
    }
}

/* When the statuses showed it to be over, or NEVER. A node that is halted holds it up. */
static int64_t end_of(const struct recovery_watch *watch, const struct open_recovery *open,
                      struct cluster *cluster)
{
    size_t count = watch->node_count;
    int64_t end_ns = 0;
    for (size_t to = 0; to < count; to++) {
        const struct holding *held = &watch->latest[to];
        if (cluster->state(cluster, to) != NODE_RUNNING)
            continue;
        if (!open->first[to].is_known || held->is_halted)
            return NEVER;
        for (size_t from = 0; from < count; from++) {
            if (watch->reach[from * count + to] && cluster->state(cluster, from) == NODE_RUNNING &&
                !vector_covers(&held->versions, &open->first[from].versions))
                return NEVER;
        }
        end_ns = MAX(end_ns, held->time_ns);
    }
    return end_ns ? end_ns : NEVER;
}

int64_t recovery_review(struct recovery_watch *watch, struct cluster *cluster)
{
    size_t kept = 0;
    int64_t latest_ns = NEVER;
    ARRAY_EACH (open, &watch->open) {
        struct recovery *recovery = &watch->observations->recoveries.items[open->index];
        int64_t end_ns = end_of(watch, open, cluster);
        if (end_ns == NEVER) {
            latest_ns = recovery->time_ns;
            watch->open.items[kept++] = *open;
            continue;
        }
        recovery->converged = true;
        recovery->took_ns = MAX(end_ns - recovery->time_ns, 0);
        free_holdings(watch, open->first);
    }
    watch->open.count = kept;
    return latest_ns;
}
