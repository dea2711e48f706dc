#include "harness/history/capture_file.h"

#include <inttypes.h>
#include <stdlib.h>

#include "harness/history/jsonl.h"
#include "harness/history/message_json.h"

enum {
    FORMAT = 1
};

enum line_kind {
    LINE_NODE,
    LINE_FOLDER,
    LINE_CONFLICTS,
    LINE_OWN,
    LINE_RECORD,
    LINE_END, /* so that a file that was cut short is not taken for a smaller tree */
};

static const char *const line_names[] = {"node", "folder", "conflicts", "own", "record", "end"};
static const char *const state_names[] = {"down", "running", "paused"};
static const char *const version_names[] = {"write", "keep", "loser", "mark"};
static const char *const standing_names[] = {"shown", "merged", "outnamed", "tombstone"};

/* As text, because many readers of JSON round 64-bit numbers. */
static void dot_field(struct jsonl *jsonl, json_t *object, const char *key, struct dot *dot)
{
    char written[40];
    const char *text = written;
    snprintf(written, sizeof written, "%" PRIx64 ".%" PRIu64, dot->actor, dot->number);
    jsonl_required_text(jsonl, object, key, &text);
    char *end;
    dot->actor = strtoull(text, &end, 16);
    bool has_number = *end == '.';
    if (has_number)
        dot->number = strtoull(end + 1, &end, 10);
    if (!has_number || *end)
        jsonl_fail(jsonl, "\"%s\" must be ACTOR.NUMBER", key);
}

static void content_fields(struct jsonl *jsonl, json_t *object, struct inspected_content *content)
{
    content->size = jsonl_count(jsonl, object, "size", content->size);
    jsonl_digest(jsonl, object, "sha256", &content->digest);
    jsonl_flag(jsonl, object, "intact", &content->intact);
}

static void record_fields(struct jsonl *jsonl, json_t *line, struct inspected_record *record)
{
    dot_field(jsonl, line, "id", &record->id);
    record->type = jsonl_file_type(jsonl, line, record->type);
    record->mode = jsonl_mode(jsonl, line, record->mode);
    dot_field(jsonl, line, "parent", &record->parent);
    jsonl_required_text(jsonl, line, "name", &record->name);
    record->place_clock = jsonl_count(jsonl, line, "place_clock", record->place_clock);
    record->standing = jsonl_word(jsonl, line, "standing", standing_names, COUNT_OF(standing_names),
                                  record->standing);
    dot_field(jsonl, line, "shown_parent", &record->shown_parent);
    jsonl_text(jsonl, line, "path", &record->path);

    json_t *array = jsonl_objects(jsonl, line, "versions", &record->version_count);
    record->versions =
        jsonl_items(jsonl, record->versions, record->version_count, sizeof *record->versions);
    for (size_t i = 0; i < record->version_count; i++) {
        json_t *object = json_array_get(array, i);
        struct inspected_version *version = &record->versions[i];
        dot_field(jsonl, object, "dot", &version->dot);
        version->kind = jsonl_word(jsonl, object, "kind", version_names, COUNT_OF(version_names),
                                   version->kind);
        version->clock = jsonl_count(jsonl, object, "clock", version->clock);
        version->time_ns = jsonl_integer(jsonl, object, "time_ns", version->time_ns);
        content_fields(jsonl, object, &version->content);
        bool shown = record->shown == version;
        jsonl_flag(jsonl, object, "shown", &shown);
        if (shown)
            record->shown = version;
    }
}

static void knowledge_field(struct jsonl *jsonl, json_t *object, struct vector *knowledge)
{
    size_t count = knowledge->count;
    json_t *array = jsonl_objects(jsonl, object, "knowledge", &count);
    if (jsonl->reading)
        knowledge->allocator = &jsonl->arena->allocator;
    for (size_t i = 0; i < count; i++) {
        struct interval interval = jsonl->reading ? (struct interval){0} : knowledge->items[i];
        struct dot first = {interval.actor, interval.first};
        dot_field(jsonl, json_array_get(array, i), "first", &first);
        uint64_t last = jsonl_count(jsonl, json_array_get(array, i), "last", interval.last);
        if (jsonl->reading && (first.number == 0 || last < first.number))
            jsonl_fail(jsonl, "\"knowledge\" has an empty interval");
        else if (jsonl->reading)
            vector_add_interval(knowledge, (struct interval){first.actor, first.number, last});
    }
}

static void database_fields(struct jsonl *jsonl, json_t *object, struct folder_inspection *database)
{
    knowledge_field(jsonl, object, &database->knowledge);
    database->chunk_count = jsonl_count(jsonl, object, "chunks", database->chunk_count);
    database->chunk_bytes = jsonl_count(jsonl, object, "chunk_bytes", database->chunk_bytes);
    database->missing_chunks =
        jsonl_count(jsonl, object, "missing_chunks", database->missing_chunks);
    database->damaged_chunks =
        jsonl_count(jsonl, object, "damaged_chunks", database->damaged_chunks);
    database->unreferenced_chunks =
        jsonl_count(jsonl, object, "unreferenced_chunks", database->unreferenced_chunks);
    json_t *array = jsonl_objects(jsonl, object, "unsaved", &database->unsaved_count);
    database->unsaved =
        jsonl_items(jsonl, database->unsaved, database->unsaved_count, sizeof *database->unsaved);
    for (size_t i = 0; i < database->unsaved_count; i++)
        content_fields(jsonl, json_array_get(array, i), &database->unsaved[i]);
}

static void node_fields(struct jsonl *jsonl, json_t *line, const struct history_setup *setup,
                        struct node_image *image)
{
    image->state =
        jsonl_word(jsonl, line, "state", state_names, COUNT_OF(state_names), image->state);
    image->time_ns = jsonl_time(jsonl, line, "time_ns", image->time_ns);
    image->wall_ns = jsonl_integer(jsonl, line, "wall_ns", image->wall_ns);
    jsonl_flag(jsonl, line, "files", &image->has_files);
    json_t *database = jsonl_object(jsonl, line, "database", image->has_database);
    image->has_database = database != NULL;
    if (database)
        database_fields(jsonl, database, &image->database);
    json_t *facts = jsonl_object(jsonl, line, "facts", image->facts != NULL);
    if (facts && setup->core && setup->core->facts)
        image->facts = jsonl_message(jsonl, facts, setup->core->facts, image->facts);
}

static void listed_fields(struct jsonl *jsonl, json_t *line, struct listed *listed)
{
    jsonl_required_text(jsonl, line, "path", &listed->path);
    jsonl_entry(jsonl, line, &listed->entry);
}

static struct listing *listing_of(struct node_image *image, enum line_kind kind)
{
    return kind == LINE_FOLDER ? &image->folder
           : kind == LINE_OWN  ? &image->own
                               : &image->conflicts;
}

static json_t *begin_line(struct jsonl *jsonl, enum line_kind kind)
{
    json_t *line = jsonl_next(jsonl);
    jsonl_word(jsonl, line, "kind", line_names, COUNT_OF(line_names), kind);
    return line;
}

bool capture_save(const struct capture *capture, const struct history_setup *setup,
                  const char *path, struct error *error)
{
    struct jsonl jsonl;
    if (!jsonl_open(&jsonl, path, false, error))
        return false;
    jsonl_format(&jsonl, jsonl_next(&jsonl), FORMAT);
    for (size_t node = 0; node < capture->node_count; node++) {
        struct node_image *image = &capture->nodes[node];
        if (!image->has_files && !image->has_database && !setup->core)
            continue;
        json_t *line = begin_line(&jsonl, LINE_NODE);
        jsonl_word(&jsonl, line, "node", setup->names, setup->node_count, node);
        node_fields(&jsonl, line, setup, image);
        for (enum line_kind kind = LINE_FOLDER; kind <= LINE_OWN; kind++) {
            ARRAY_EACH (listed, listing_of(image, kind))
                listed_fields(&jsonl, begin_line(&jsonl, kind), listed);
        }
        for (size_t i = 0; i < image->database.record_count; i++)
            record_fields(&jsonl, begin_line(&jsonl, LINE_RECORD), &image->database.records[i]);
    }
    begin_line(&jsonl, LINE_END);
    return jsonl_close(&jsonl);
}

static void load_listed(struct jsonl *jsonl, json_t *line, struct listing *listing)
{
    struct listed *listed = ARRAY_ADD(&jsonl->arena->allocator, listing);
    listed_fields(jsonl, line, listed);
    if (listing->count > 1 && path_compare(listed[-1].path, listed->path) >= 0)
        jsonl_fail(jsonl, "the paths are out of order");
}

static void load_record(struct jsonl *jsonl, json_t *line, struct folder_inspection *database,
                        size_t *capacity)
{
    database->records = array_grow(&jsonl->arena->allocator, database->records,
                                   database->record_count, capacity, sizeof *database->records);
    struct inspected_record *record = &database->records[database->record_count++];
    record_fields(jsonl, line, record);
    if (database->record_count > 1 && dot_compare(record[-1].id, record->id) >= 0)
        jsonl_fail(jsonl, "the records are out of order");
}

bool capture_load(struct capture *capture, const struct history_setup *setup, const char *path,
                  struct error *error)
{
    struct jsonl jsonl;
    if (!jsonl_open(&jsonl, path, true, error))
        return false;
    jsonl.arena = &capture->arena;
    jsonl_format(&jsonl, jsonl_next(&jsonl), FORMAT);
    struct node_image *image = NULL;
    size_t record_capacity = 0;
    enum line_kind kind = LINE_NODE;
    for (json_t *line; kind != LINE_END && (line = jsonl_next(&jsonl));) {
        kind = jsonl_word(&jsonl, line, "kind", line_names, COUNT_OF(line_names), 0);
        if (kind == LINE_NODE) {
            size_t node = jsonl_word(&jsonl, line, "node", setup->names, setup->node_count, 0);
            image = &capture->nodes[node];
            record_capacity = image->database.record_count;
            node_fields(&jsonl, line, setup, image);
        } else if (image && kind == LINE_RECORD) {
            load_record(&jsonl, line, &image->database, &record_capacity);
        } else if (image && kind != LINE_END) {
            load_listed(&jsonl, line, listing_of(image, kind));
        } else if (kind != LINE_END) {
            jsonl_fail(&jsonl, "expected a node first");
        }
    }
    if (kind != LINE_END)
        jsonl_fail(&jsonl, "the file was cut short");
    for (size_t node = 0; setup->core && setup->core->facts && node < setup->node_count; node++) {
        if (!capture->nodes[node].facts)
            jsonl_fail(&jsonl, "the \"facts\" of %s are missing", setup->names[node]);
    }
    return jsonl_close(&jsonl);
}
