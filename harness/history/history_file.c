#include "harness/history/history_file.h"

#include <errno.h>
#include <string.h>

#include "base/system/file.h"
#include "base/yaml/base64.h"
#include "harness/history/capture_file.h"
#include "harness/history/jsonl.h"
#include "harness/history/layout_file.h"
#include "harness/history/message_json.h"

enum {
    FORMAT = 1,
    MAX_NODES = 4096,
    MAX_ERRNO = 200,
};

static const char *const event_names[EVENT_KIND_COUNT] = {
    "operation", "action",  "clock", "step",   "converge", "arrival", "exit",
    "expect",    "capture", "call",  "answer", "own",      "disk",
};
static const char *const effect_names[EFFECT_KIND_COUNT] = {"write", "remove", "move", "mode",
                                                            "read"};
static const char *const reason_names[CAPTURE_REASON_COUNT] = {"final", "before-loss", "after-loss",
                                                               "sync",  "collect",     "sample"};

/* A matrix is an object that gives, for each node, the list of nodes in its row. */
static void write_matrix(json_t *rows, const struct history_setup *setup, const bool *matrix)
{
    size_t count = setup->node_count;
    for (size_t from = 0; from < count; from++) {
        json_t *row = json_array();
        for (size_t to = 0; to < count; to++) {
            if (matrix[from * count + to])
                json_array_append_new(row, json_string(setup->names[to]));
        }
        json_object_set_new(rows, setup->names[from], row);
    }
}

static bool *read_matrix(struct jsonl *jsonl, json_t *rows, const struct history_setup *setup)
{
    size_t count = setup->node_count;
    bool *matrix = arena_new(jsonl->arena, count * count, sizeof *matrix);
    for (size_t from = 0; from < count; from++) {
        json_t *row = json_object_get(rows, setup->names[from]);
        for (size_t i = 0; i < json_array_size(row); i++) {
            const char *name = json_string_value(json_array_get(row, i));
            size_t to = 0;
            while (to < count && (!name || strcmp(name, setup->names[to]) != 0))
                to++;
            if (to == count)
                jsonl_fail(jsonl, "the list of \"%s\" names an unknown node", setup->names[from]);
            else
                matrix[from * count + to] = true;
        }
    }
    return matrix;
}

static void matrix_field(struct jsonl *jsonl, json_t *line, const char *key,
                         const struct history_setup *setup, const bool **matrix)
{
    json_t *rows = jsonl_object(jsonl, line, key, *matrix != NULL);
    if (jsonl->reading)
        *matrix = rows ? read_matrix(jsonl, rows, setup) : NULL;
    else if (*matrix)
        write_matrix(rows, setup, *matrix);
}

static void setup_fields(struct jsonl *jsonl, json_t *line, struct history_setup *setup)
{
    jsonl_format(jsonl, line, FORMAT);
    jsonl_required_text(jsonl, line, "protocol", &setup->protocol);
    json_t *nodes = jsonl_objects(jsonl, line, "nodes", &setup->node_count);
    if (setup->node_count == 0 || setup->node_count > MAX_NODES) {
        jsonl_fail(jsonl, "\"nodes\" must list 1 to %d nodes", MAX_NODES);
        return;
    }
    const char **names = jsonl_items(jsonl, setup->names, setup->node_count, sizeof *names);
    for (size_t i = 0; i < setup->node_count; i++)
        jsonl_required_text(jsonl, json_array_get(nodes, i), "name", &names[i]);
    setup->names = names;
    matrix_field(jsonl, line, "edges", setup, &setup->edges);
    if (!setup->edges)
        jsonl_fail(jsonl, "\"edges\" is missing");
    jsonl_flag(jsonl, line, "database", &setup->has_database);
    setup->tombstone_ttl_ns =
        jsonl_integer(jsonl, line, "tombstone_ttl_ns", setup->tombstone_ttl_ns);
    jsonl_flag(jsonl, line, "timeout_only", &setup->timeout_only);
    jsonl_flag(jsonl, line, "manual_sync", &setup->manual_sync);
    jsonl_flag(jsonl, line, "rewrites_moves", &setup->rewrites_moves);
    layout_fields(jsonl, line, setup);
}

static void entry_field(struct jsonl *jsonl, json_t *object, const char *key,
                        struct file_entry *entry)
{
    json_t *inner = jsonl_object(jsonl, object, key, entry->exists);
    if (inner)
        jsonl_entry(jsonl, inner, entry);
}

static void effect_fields(struct jsonl *jsonl, json_t *object, struct effect *effect)
{
    effect->kind = jsonl_word(jsonl, object, "kind", effect_names, EFFECT_KIND_COUNT, effect->kind);
    jsonl_required_text(jsonl, object, "path", &effect->path);
    if (effect->kind == EFFECT_MOVE)
        jsonl_required_text(jsonl, object, "to", &effect->to);
    entry_field(jsonl, object, "before", &effect->before);
    entry_field(jsonl, object, "after", &effect->after);
    jsonl_flag(jsonl, object, "uncertain", &effect->uncertain);
    jsonl_flag(jsonl, object, "crossed", &effect->crossed);
    effect->done_ns = jsonl_duration(jsonl, object, "done_ns", effect->done_ns);
    effect->kept_bytes = jsonl_count(jsonl, object, "kept_bytes", effect->kept_bytes);
}

/* By name, because the numbers differ between machines. One that is not known reads as EIO. */
static int errno_field(struct jsonl *jsonl, json_t *line, int code)
{
    const char *name = !code ? NULL : strerrorname_np(code) ? strerrorname_np(code) : "EIO";
    jsonl_text(jsonl, line, "error", &name);
    for (code = 1; name && code < MAX_ERRNO; code++) {
        if (strerrorname_np(code) && strcmp(strerrorname_np(code), name) == 0)
            return code;
    }
    return name ? EIO : 0;
}

static void operation_fields(struct jsonl *jsonl, json_t *line, struct history_event *event)
{
    struct outcome *outcome = &event->operation.outcome;
    event->operation.kind = jsonl_word(jsonl, line, "operation", operation_names,
                                       OPERATION_KIND_COUNT, event->operation.kind);
    jsonl_required_text(jsonl, line, "path", &event->operation.path);
    jsonl_text(jsonl, line, "other", &event->operation.other);
    outcome->error = errno_field(jsonl, line, outcome->error);
    outcome->duration_ns = jsonl_duration(jsonl, line, "duration_ns", outcome->duration_ns);
    event->operation.late_ns = jsonl_duration(jsonl, line, "late_ns", event->operation.late_ns);
    json_t *array = jsonl_objects(jsonl, line, "effects", &outcome->effect_count);
    outcome->effects =
        jsonl_items(jsonl, outcome->effects, outcome->effect_count, sizeof *outcome->effects);
    for (size_t i = 0; i < outcome->effect_count; i++)
        effect_fields(jsonl, json_array_get(array, i), &outcome->effects[i]);
}

static void call_fields(struct jsonl *jsonl, json_t *line, struct history_event *event)
{
    const Control__Call *call = event->call.message =
        jsonl_message(jsonl, line, &control__call__descriptor, event->call.message);
    event->call.late_ns = jsonl_duration(jsonl, line, "late_ns", event->call.late_ns);
    if (jsonl->reading && call->id == 0)
        jsonl_fail(jsonl, "\"id\" is missing");
}

static void answer_fields(struct jsonl *jsonl, json_t *line, struct history_event *event)
{
    static const char *const names[ANSWERER_COUNT] = {"node", "not-made", "lost", "overdue"};
    event->answer.message =
        jsonl_message(jsonl, line, &control__answer__descriptor, event->answer.message);
    event->answer.by = jsonl_word(jsonl, line, "by", names, ANSWERER_COUNT, event->answer.by);
}

static void own_fields(struct jsonl *jsonl, json_t *line, struct history_event *event)
{
    event->own.steady_ns = jsonl_integer(jsonl, line, "steady_ns", event->own.steady_ns);
    struct buffer coded = {.allocator = jsonl->reading ? &jsonl->arena->allocator : NULL};
    if (!jsonl->reading)
        base64_encode(&coded, event->own.data);
    const char *text = buffer_text(&coded);
    jsonl_required_text(jsonl, line, "base64", &text);
    if (!jsonl->reading)
        buffer_free(&coded);
    else if (base64_decode(&coded, bytes_of_text(text)))
        event->own.data = buffer_bytes(&coded);
    else
        jsonl_fail(jsonl, "\"base64\" is malformed");
}

static void disk_fields(struct jsonl *jsonl, json_t *line, struct history_event *event)
{
    event->disk.state =
        jsonl_word(jsonl, line, "state", disk_state_names, DISK_SLOW + 1, event->disk.state);
    event->disk.before.writes = jsonl_count(jsonl, line, "writes", event->disk.before.writes);
    jsonl_flag(jsonl, line, "sprung", &event->disk.before.has_sprung);
}

static void node_field(struct jsonl *jsonl, json_t *line, const struct history_setup *setup,
                       struct history_event *event)
{
    enum event_kind kind = event->kind;
    bool has_node = kind != EVENT_STEP && kind != EVENT_CONVERGE;
    if (kind == EVENT_CAPTURE || kind == EVENT_EXPECT || kind == EVENT_OWN)
        has_node = jsonl->reading ? json_object_get(line, "node") != NULL : event->node != NO_NODE;
    event->node =
        has_node ? jsonl_word(jsonl, line, "node", setup->names, setup->node_count, event->node)
                 : NO_NODE;
}

static void event_fields(struct jsonl *jsonl, json_t *line, const struct history_setup *setup,
                         struct history_event *event)
{
    event->time_ns = jsonl_time(jsonl, line, "time_ns", event->time_ns);
    event->kind = jsonl_word(jsonl, line, "event", event_names, EVENT_KIND_COUNT, event->kind);
    node_field(jsonl, line, setup, event);
    jsonl_flag(jsonl, line, "ok", &event->ok);
    jsonl_text(jsonl, line, "text", &event->text);
    if (event->kind == EVENT_OPERATION) {
        operation_fields(jsonl, line, event);
    } else if (event->kind == EVENT_ACTION) {
        event->action =
            jsonl_word(jsonl, line, "action", action_names, COUNT_OF(action_names), event->action);
    } else if (event->kind == EVENT_CLOCK) {
        event->clock_offset_ns = jsonl_integer(jsonl, line, "offset_ns", event->clock_offset_ns);
    } else if (event->kind == EVENT_CONVERGE) {
        matrix_field(jsonl, line, "reach", setup, &event->reach);
    } else if (event->kind == EVENT_EXPECT) {
        jsonl_text(jsonl, line, "path", &event->expected_path);
    } else if (event->kind == EVENT_ARRIVAL) {
        jsonl_required_text(jsonl, line, "path", &event->arrival.path);
        event->arrival.size = jsonl_count(jsonl, line, "size", event->arrival.size);
        event->arrival.mtime_ns = jsonl_integer(jsonl, line, "mtime_ns", event->arrival.mtime_ns);
    } else if (event->kind == EVENT_CALL) {
        call_fields(jsonl, line, event);
    } else if (event->kind == EVENT_ANSWER) {
        answer_fields(jsonl, line, event);
    } else if (event->kind == EVENT_OWN) {
        own_fields(jsonl, line, event);
    } else if (event->kind == EVENT_DISK) {
        disk_fields(jsonl, line, event);
    }
}

/* A capture's line gives the number of the file that holds it. */
static bool capture_fields(struct jsonl *jsonl, json_t *line, const struct history_setup *setup,
                           const char *directory, uint64_t number, struct capture **capture)
{
    enum capture_reason reason =
        jsonl_word(jsonl, line, "reason", reason_names, CAPTURE_REASON_COUNT,
                   *capture ? (*capture)->reason : 0);
    number = jsonl_count(jsonl, line, "state", number);
    const char *states = path_join(jsonl->arena, directory, "states");
    const char *path = arena_printf(jsonl->arena, "%s/%llu.jsonl", states, (long long)number);
    if (*capture)
        return file_make_directories(states, jsonl->error) &&
               capture_save(*capture, setup, path, jsonl->error);
    *capture = capture_new(NULL, reason, setup->node_count);
    return !jsonl->failed && capture_load(*capture, setup, path, jsonl->error);
}

static bool save_lines(struct jsonl *jsonl, const struct history *history, const char *directory)
{
    struct history_setup setup = history->setup;
    setup_fields(jsonl, jsonl_next(jsonl), &setup);
    uint64_t captures = 0;
    ARRAY_EACH (stored, &history->events) {
        struct history_event event = *stored;
        json_t *line = jsonl_next(jsonl);
        event_fields(jsonl, line, &setup, &event);
        if (event.kind == EVENT_CAPTURE &&
            !capture_fields(jsonl, line, &setup, directory, ++captures, &event.capture))
            return false;
    }
    return true;
}

static bool load_lines(struct jsonl *jsonl, struct history *history, const char *directory)
{
    struct history_setup setup = {0};
    setup_fields(jsonl, jsonl_next(jsonl), &setup);
    if (jsonl->failed)
        return false;
    history_init(history, NULL, &setup);
    bool ok = true;
    for (json_t *line; ok && (line = jsonl_next(jsonl));) {
        struct history_event event;
        memset(&event, 0, sizeof event);
        arena_clear(jsonl->arena);
        event_fields(jsonl, line, &history->setup, &event);
        if (event.kind == EVENT_CAPTURE)
            ok = capture_fields(jsonl, line, &history->setup, directory, 0, &event.capture);
        history_add(history, &event);
    }
    return ok;
}

/* Reads into `loaded`, or else writes `saved`. */
static bool transfer(const char *directory, const struct history *saved, struct history *loaded,
                     struct error *error)
{
    struct buffer path = {0};
    struct arena scratch;
    struct jsonl jsonl;
    arena_init(&scratch, NULL);
    buffer_printf(&path, "%s/history.jsonl", directory);
    bool ok = jsonl_open(&jsonl, buffer_text(&path), loaded != NULL, error);
    if (ok) {
        jsonl.arena = &scratch;
        ok = loaded ? load_lines(&jsonl, loaded, directory) : save_lines(&jsonl, saved, directory);
        ok = jsonl_close(&jsonl) && ok;
    }
    arena_clear(&scratch);
    buffer_free(&path);
    return ok;
}

bool history_save(const struct history *history, const char *directory, struct error *error)
{
    return transfer(directory, history, NULL, error);
}

bool history_load(struct history *history, const char *directory, struct error *error)
{
    *history = (struct history){0};
    if (transfer(directory, NULL, history, error))
        return true;
    history_free(history);
    return false;
}
