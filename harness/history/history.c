#include "harness/history/history.h"

#include <string.h>

#include "node/store/memory_store.h"

static void copy_layout(struct history_setup *setup, struct allocator *allocator)
{
    const struct core_type *core = setup->core;
    setup->options = memory_copy(allocator, setup->options, core->option_count * sizeof(int64_t));
    const int64_t **rows = memory_new(allocator, setup->node_count * sizeof *rows);
    for (size_t i = 0; core->node_option_count && i < setup->node_count; i++)
        rows[i] = memory_copy(allocator, setup->node_options[i],
                              core->node_option_count * sizeof(int64_t));
    setup->node_options = rows;
    struct bus *buses = memory_copy(allocator, setup->buses, setup->bus_count * sizeof *buses);
    for (struct bus *bus = buses; bus < buses + setup->bus_count; bus++)
        bus->members = memory_copy(allocator, bus->members, bus->member_count * sizeof(size_t));
    setup->buses = buses;
}

static void free_layout(const struct history_setup *setup, struct allocator *allocator)
{
    for (size_t i = 0; i < setup->node_count; i++)
        memory_free(allocator, (void *)setup->node_options[i]);
    for (size_t i = 0; i < setup->bus_count; i++)
        memory_free(allocator, (void *)setup->buses[i].members);
    memory_free(allocator, (void *)setup->options);
    memory_free(allocator, (void *)setup->node_options);
    memory_free(allocator, (void *)setup->buses);
}

void history_init(struct history *history, struct allocator *allocator,
                  const struct history_setup *setup)
{
    size_t count = setup->node_count;
    const char **names = memory_new(allocator, count * sizeof *names);
    for (size_t i = 0; i < count; i++)
        names[i] = memory_copy_text(allocator, setup->names[i]);
    *history = (struct history){.allocator = allocator, .setup = *setup};
    history->setup.protocol = memory_copy_text(allocator, setup->protocol);
    history->setup.names = names;
    history->setup.edges = memory_copy(allocator, setup->edges, count * count * sizeof(bool));
    if (setup->core)
        copy_layout(&history->setup, allocator);
}

void history_free(struct history *history)
{
    struct allocator *allocator = history->allocator;
    history_truncate(history, 0);
    ARRAY_FREE(allocator, &history->events);
    for (size_t i = 0; i < history->setup.node_count; i++)
        memory_free(allocator, (void *)history->setup.names[i]);
    memory_free(allocator, (void *)history->setup.names);
    memory_free(allocator, (void *)history->setup.protocol);
    memory_free(allocator, (void *)history->setup.edges);
    if (history->setup.core)
        free_layout(&history->setup, allocator);
    *history = (struct history){0};
}

/* Lays out all that an event points to in one block. With no block it only measures. */
struct packer {
    char *block;
    size_t size;
};

static void *pack(struct packer *packer, const void *data, size_t size)
{
    size_t offset = packer->size;
    packer->size += size;
    return packer->block && size ? memcpy(packer->block + offset, data, size) : (void *)data;
}

static const char *pack_text(struct packer *packer, const char *text)
{
    return text ? pack(packer, text, strlen(text) + 1) : NULL;
}

static ProtobufCBinaryData pack_field(struct packer *packer, ProtobufCBinaryData field)
{
    uint8_t *data = pack(packer, field.data, field.len), *end = pack(packer, "", 1);
    return (ProtobufCBinaryData){field.len, field.len ? data : end};
}

/* A message goes first, where the block is aligned. */
static const Control__Call *pack_call(struct packer *packer, const Control__Call *original)
{
    Control__Call *place = pack(packer, original, sizeof *original), call = *original;
    call.base = (ProtobufCMessage)PROTOBUF_C_MESSAGE_INIT(&control__call__descriptor);
    call.path = pack_field(packer, call.path);
    call.data = pack_field(packer, call.data);
    if (packer->block)
        *place = call;
    return place;
}

/* No step lists files, so a listing is not kept. */
static const Control__Answer *pack_answer(struct packer *packer, const Control__Answer *original)
{
    Control__Answer *place = pack(packer, original, sizeof *original), answer = *original;
    answer.base = (ProtobufCMessage)PROTOBUF_C_MESSAGE_INIT(&control__answer__descriptor);
    answer.error = (char *)pack_text(packer, answer.error ? answer.error : "");
    answer.data = pack_field(packer, answer.data);
    answer.digests = pack_field(packer, answer.digests);
    answer.n_files = 0;
    answer.files = NULL;
    if (packer->block)
        *place = answer;
    return place;
}

static void pack_event(struct packer *packer, struct history_event *event, size_t node_count)
{
    if (event->kind == EVENT_OPERATION) {
        /* The effects go first, where the block is aligned. */
        struct outcome *outcome = &event->operation.outcome;
        outcome->effects =
            pack(packer, outcome->effects, outcome->effect_count * sizeof *outcome->effects);
        for (size_t i = 0; i < outcome->effect_count; i++) {
            const char *path = pack_text(packer, outcome->effects[i].path);
            const char *to = pack_text(packer, outcome->effects[i].to);
            if (packer->block) {
                outcome->effects[i].path = path;
                outcome->effects[i].to = to;
            }
        }
        event->operation.path = pack_text(packer, event->operation.path);
        event->operation.other = pack_text(packer, event->operation.other);
    } else if (event->kind == EVENT_CONVERGE && event->reach) {
        event->reach = pack(packer, event->reach, node_count * node_count * sizeof(bool));
    } else if (event->kind == EVENT_EXPECT) {
        event->expected_path = pack_text(packer, event->expected_path);
    } else if (event->kind == EVENT_ARRIVAL) {
        event->arrival.path = pack_text(packer, event->arrival.path);
    } else if (event->kind == EVENT_CALL) {
        event->call.message = pack_call(packer, event->call.message);
    } else if (event->kind == EVENT_ANSWER) {
        event->answer.message = pack_answer(packer, event->answer.message);
    } else if (event->kind == EVENT_OWN) {
        event->own.data.data = pack(packer, event->own.data.data, event->own.data.size);
    }
    event->text = pack_text(packer, event->text);
}

void history_add(struct history *history, const struct history_event *event)
{
    struct history_event copy = *event;
    struct packer packer = {0};
    pack_event(&packer, &copy, history->setup.node_count);
    if (packer.size) {
        packer = (struct packer){memory_resize(history->allocator, NULL, packer.size), 0};
        pack_event(&packer, &copy, history->setup.node_count);
    }
    copy.storage = packer.block;
    *ARRAY_ADD(history->allocator, &history->events) = copy;
}

void history_truncate(struct history *history, size_t count)
{
    while (history->events.count > count) {
        struct history_event *event = &history->events.items[--history->events.count];
        if (event->kind == EVENT_CAPTURE)
            capture_free(event->capture);
        memory_free(history->allocator, event->storage);
    }
}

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

bool event_is_corruption(const struct history_event *event)
{
    static const char step[] = "corrupt:";
    return event->kind == EVENT_STEP && event->text &&
           strncmp(event->text, step, sizeof step - 1) == 0;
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

const struct capture *history_last_capture(const struct history *history,
                                           enum capture_reason reason)
{
    for (size_t i = history->events.count; i-- > 0;) {
        const struct history_event *event = &history->events.items[i];
        if (event->kind == EVENT_CAPTURE && event->capture->reason == reason)
            return event->capture;
    }
    return NULL;
}

/* On bytes, and apart, so that the compiler does many at once. */
static void join_rows(void *restrict to, const void *restrict from, size_t count)
{
    for (size_t i = 0; i < count; i++)
        ((uint8_t *)to)[i] |= ((const uint8_t *)from)[i];
}

void reach_close(bool *matrix, size_t node_count)
{
    size_t n = node_count;
    for (size_t from = 0; from < n; from++) {
        for (size_t to = 0; to < n; to++)
            matrix[from * n + to] &= matrix[from * n + from] && matrix[to * n + to];
    }
    for (size_t via = 0; via < n; via++) {
        for (size_t from = 0; from < n; from++) {
            if (from != via && matrix[from * n + via])
                join_rows(matrix + from * n, matrix + via * n, n);
        }
    }
}

bool *history_paths(const struct history_setup *setup, struct allocator *allocator)
{
    size_t count = setup->node_count;
    bool *paths = memory_copy(allocator, setup->edges, count * count * sizeof *paths);
    for (size_t node = 0; node < count; node++)
        paths[node * count + node] = true;
    reach_close(paths, count);
    return paths;
}
