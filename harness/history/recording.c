/* Does things to a cluster, or looks at it, and adds what came of that to a history. */
#include "harness/history/history.h"

#include "node/store/memory_store.h"

/* The operation keeps its true end, and takes only as long as its host was busy with it. An import
 * keeps its start too, since its first files set off long before its last are written. */
static void discount_network(struct history_event *event, struct volume_lap lap)
{
    struct outcome *outcome = &event->operation.outcome;
    bool is_import = event->operation.kind == OPERATION_IMPORT;
    outcome->duration_ns = is_import ? MAX(lap.ended_ns, lap.busy_ns) : lap.busy_ns;
    event->time_ns += MAX(lap.ended_ns - outcome->duration_ns, 0);
    for (size_t i = 0; i < outcome->effect_count; i++) {
        if (outcome->effects[i].done_ns) /* it was taken here, as the closing set off */
            outcome->effects[i].done_ns += lap.way_ns;
    }
}

const struct outcome *history_operate(struct history *history, size_t node, int64_t time_ns,
                                      const struct operation *operation, struct volume *volume)
{
    struct arena scratch;
    arena_init(&scratch, NULL);
    struct history_event event = {.kind = EVENT_OPERATION, .node = node, .time_ns = time_ns};
    event.operation.kind = operation->kind;
    event.operation.path = operation->path;
    event.operation.other = operation->other;
    if (volume->lap)
        volume->lap(volume);
    event.operation.outcome = operation_apply(operation, volume, &scratch);
    if (volume->lap)
        discount_network(&event, volume->lap(volume));
    history_add(history, &event);
    arena_clear(&scratch);
    return &history->events.items[history->events.count - 1].operation.outcome;
}

/* Closes the store, which is NULL if it could not be opened. */
static bool read_store(struct store *store, const struct core_type *core, struct capture *capture,
                       size_t node, struct error *error)
{
    bool ok = store && (core ? capture_read_facts(capture, node, core, store, error)
                             : capture_read_database(capture, node, store, error));
    if (store)
        store->close(store);
    return ok;
}

/* A damaged database holds nothing that counts. The run may yet replace it, unless this is its end.
 */
static bool pass_over_damage(const struct core_type *core, struct capture *capture, size_t node,
                             struct error *error)
{
    if (error->kind != ERROR_DAMAGE || capture->reason == CAPTURE_FINAL)
        return false;
    struct memory_database *empty = memory_database_new(NULL);
    bool ok = read_store(memory_store_open_read_only(empty), core, capture, node, error);
    memory_database_free(empty);
    return ok;
}

static bool read_node(const struct history *history, struct cluster *cluster,
                      struct capture *capture, size_t node, struct error *error)
{
    struct node_image *image = &capture->nodes[node];
    struct volume *volume = cluster->volume(cluster, node);
    image->state = cluster->state(cluster, node);
    image->time_ns = cluster->now_ns(cluster);
    image->wall_ns = volume->now_ns(volume);
    const struct core_type *core = history->setup.core;
    if ((history->setup.has_database || (core && core->inspect)) &&
        !read_store(cluster->open_store(cluster, node, error), core, capture, node, error) &&
        !pass_over_damage(core, capture, node, error))
        return error_wrap(error, "%s: read its database", history->setup.names[node]);
    /* Second, because content moves from a database to the files, and should not be missed. */
    if (!core && capture->reason != CAPTURE_SYNC && capture->reason != CAPTURE_COLLECT)
        capture_read_files(capture, node, volume);
    return true;
}

static bool add_capture(struct history *history, struct cluster *cluster,
                        enum capture_reason reason, size_t subject, bool backwards,
                        struct error *error)
{
    size_t count = history->setup.node_count;
    struct capture *capture = capture_new(history->allocator, reason, count);
    for (size_t i = 0; i < count; i++) {
        size_t node = backwards ? count - 1 - i : i;
        if (reason == CAPTURE_BEFORE_LOSS && node != subject && !history->setup.core)
            continue;
        if (!read_node(history, cluster, capture, node, error)) {
            capture_free(capture);
            return false;
        }
    }
    history_add(history, &(struct history_event){.kind = EVENT_CAPTURE,
                                                 .node = subject,
                                                 .time_ns = cluster->now_ns(cluster),
                                                 .capture = capture});
    return true;
}

bool history_capture(struct history *history, struct cluster *cluster, enum capture_reason reason,
                     size_t node, struct error *error)
{
    int64_t start_ns = cluster->now_ns(cluster);
    if (!add_capture(history, cluster, reason, node, false, error))
        return false;
    /* An early collection shows only if the collector is read before the node that lags. Where
     * reading takes time, reading in both orders covers every pair. */
    if (reason == CAPTURE_COLLECT && cluster->now_ns(cluster) != start_ns)
        return add_capture(history, cluster, reason, node, true, error);
    return true;
}

bool history_act(struct history *history, struct cluster *cluster, size_t node,
                 enum node_action action, struct error *error)
{
    /* With no folder, there are no users' writes, and so a power cut excuses nothing. */
    bool loses = action_loses_data(action) || (action == ACTION_POWER_CUT && !history->setup.core);
    if (loses && !history_capture(history, cluster, CAPTURE_BEFORE_LOSS, node, error))
        return false;
    if (!cluster->act(cluster, node, action, error))
        return false;
    history_add(history, &(struct history_event){.kind = EVENT_ACTION,
                                                 .node = node,
                                                 .time_ns = cluster->now_ns(cluster),
                                                 .action = action});
    return !loses || history_capture(history, cluster, CAPTURE_AFTER_LOSS, node, error);
}
