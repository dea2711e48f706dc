#include "node/folder/serve.h"

#include <string.h>

#include "node/core/planted.h"
#include "node/folder/codec.h"
#include "node/folder/order.h"
#include "node/folder/state.h"

enum {
    FRAME_BYTES = 256 * 1024,
    RECORD_BYTES = 256, /* an estimate, to size frames */
    MAX_WANTED = 1 << 20,
};

/* A frame while it is being filled. */
struct draft {
    struct folder *folder;
    struct peer *peer;
    struct arena *arena;
    size_t bytes;
    ARRAY(Folder__Record *) records;
    ARRAY(struct dot) absent;
    ARRAY(Folder__Chunk *) chunks;
};

static struct list **cursor_of(const struct folder *folder, const struct peer *peer)
{
    return &folder->catalog.cursors[peer->index];
}

static bool is_at_end(const struct folder *folder, const struct peer *peer)
{
    return (*cursor_of(folder, peer))->next == &folder->catalog.log;
}

static bool is_lacked(const struct peer *peer, const struct item *item)
{
    if (item->source_link == peer->link ||
        (PLANTED("tombstone-not-sent") && !record_shown(&item->record)))
        return false;
    for (size_t i = 0; i < item->record.version_count; i++) {
        if (!vector_has(&peer->outflow.known, item->record.versions[i].dot))
            return true;
    }
    return false;
}

/* Whether the puller is probably being sent the same by the node that we had it from. */
static bool hears_source(const struct draft *draft, const struct item *item)
{
    for (size_t i = 0; item->source_link && i < draft->folder->config->peer_count; i++) {
        const struct peer *source = &draft->folder->peers[i];
        if (source->link == item->source_link)
            return draft->peer->outflow.hears[source->member];
    }
    return false;
}

static ProtobufCBinaryData read_chunk(struct draft *draft, const uint8_t *key)
{
    struct buffer data = {.allocator = &draft->arena->allocator};
    chunks_read(&draft->folder->chunks, key, &data);
    draft->bytes += data.size + CHUNK_KEY_BYTES;
    return message_field(buffer_bytes(&data));
}

static void add_record(struct draft *draft, const struct item *item)
{
    struct outflow *outflow = &draft->peer->outflow;
    Folder__Record *message = codec_encode_record(draft->arena, &item->record, false);
    const struct version *shown = record_shown(&item->record);
    if (shown && item->content_is_news && shown->kind == VERSION_WRITE && shown->content.size > 0 &&
        shown->content.size <= SERVE_INLINE_BYTES &&
        shown->clock >= MAX(item->record.place_stamp.clock, item->record.mode_stamp.clock) &&
        !vector_has(&outflow->known, shown->dot) && !hears_source(draft, item)) {
        uint8_t key[CHUNK_KEY_BYTES];
        content_key(&shown->content, key);
        message->data = read_chunk(draft, key);
    }
    *ARRAY_ADD(&draft->arena->allocator, &draft->records) = message;
    draft->bytes += RECORD_BYTES;
    outflow->unsettled_records++;
}

static void add_wanted_records(struct draft *draft)
{
    struct outflow *outflow = &draft->peer->outflow;
    while (outflow->wanted_records.count > 0 && draft->bytes < FRAME_BYTES) {
        struct dot id = outflow->wanted_records.items[--outflow->wanted_records.count];
        struct item *item = id.number ? catalog_find(&draft->folder->catalog, id) : NULL;
        if (item)
            add_record(draft, item);
        else
            *ARRAY_ADD(&draft->arena->allocator, &draft->absent) = id;
        draft->bytes += sizeof id;
    }
}

static void add_wanted_chunks(struct draft *draft)
{
    struct outflow *outflow = &draft->peer->outflow;
    struct buffer *keys = &outflow->wanted_chunks;
    for (; outflow->served_key_bytes < keys->size && draft->bytes < FRAME_BYTES;
         outflow->served_key_bytes += CHUNK_KEY_BYTES) {
        const uint8_t *key = keys->data + outflow->served_key_bytes;
        Folder__Chunk *chunk = arena_new(draft->arena, 1, sizeof *chunk);
        folder__chunk__init(chunk);
        chunk->key = message_field(bytes_of(key, CHUNK_KEY_BYTES));
        chunk->data = read_chunk(draft, key);
        *ARRAY_ADD(&draft->arena->allocator, &draft->chunks) = chunk;
    }
}

/* Sends the record at one path. Under the policy that DFS-R shipped, its parents go before it. */
static void add_only(struct draft *draft, struct item *item, bool is_named)
{
    struct catalog *catalog = &draft->folder->catalog;
    if (!item || item == &catalog->root)
        return;
    if (folder_option(draft->folder, FOLDER_CYCLES) == CYCLES_ORDERED_INVERSION)
        add_only(draft, view_parent(catalog, item), false);
    if (is_named || is_lacked(draft->peer, item))
        add_record(draft, item);
}

/* Returns whether the stream has come to its end, for now or for good. */
static bool add_news(struct draft *draft)
{
    struct folder *folder = draft->folder;
    struct outflow *outflow = &draft->peer->outflow;
    if (outflow->only.size > 0) {
        add_only(draft, order_find_path(folder, buffer_text(&outflow->only)), true);
        return outflow->is_partial = true;
    }
    for (struct list **cursor = cursor_of(folder, draft->peer); !is_at_end(folder, draft->peer);
         *cursor = (*cursor)->next) {
        struct item *item = CONTAINER_OF((*cursor)->next, struct item, log_link);
        if (!is_lacked(draft->peer, item))
            continue;
        if (draft->bytes >= FRAME_BYTES || outflow->unsettled_records >= SERVE_WINDOW_RECORDS)
            return false;
        add_record(draft, item);
        outflow->owes_summary = true;
        if (outflow->limit > 0 && --outflow->limit == 0)
            return outflow->is_partial = true;
    }
    return true;
}

static void add_inventory(struct draft *draft, Folder__Summary *summary)
{
    struct catalog *catalog = &draft->folder->catalog;
    struct vector inventory = {.allocator = &draft->arena->allocator};
    order_inventory(catalog, &inventory);
    summary->repairs = true;
    summary->horizon_clock = catalog->horizon_clock;
    CODEC_SET_VECTOR(summary, horizon, &catalog->horizon);
    CODEC_SET_VECTOR(summary, inventory, &inventory);
}

static bool lacks_report(const struct folder *folder, const struct peer *peer, size_t member)
{
    return folder->collector.reports[member].serial > peer->outflow.told_report_serial &&
           member != peer->member && !peer->outflow.hears[member];
}

static void add_reports(struct draft *draft, Folder__Summary *summary)
{
    struct folder *folder = draft->folder;
    const struct core_config *config = folder->config;
    summary->reports = arena_new(draft->arena, config->member_count, sizeof *summary->reports);
    for (size_t member = 0; member < config->member_count; member++) {
        if (!lacks_report(folder, draft->peer, member))
            continue;
        Folder__Report *report = arena_new(draft->arena, 1, sizeof *report);
        folder__report__init(report);
        report->member = (char *)config->members[member];
        CODEC_SET_VECTOR(report, knowledge, &folder->collector.reports[member].knowledge);
        summary->reports[summary->n_reports++] = report;
    }
    draft->peer->outflow.told_report_serial = folder->collector.report_serial;
}

static Folder__Summary *compose_summary(struct draft *draft)
{
    struct folder *folder = draft->folder;
    struct catalog *catalog = &folder->catalog;
    struct outflow *outflow = &draft->peer->outflow;
    bool relays = outflow->once || folder->collector.relayed_serial > outflow->told_report_serial;
    if (!outflow->owes_summary && !relays && outflow->told_change_count == catalog->change_count)
        return NULL;
    Folder__Summary *summary = arena_new(draft->arena, 1, sizeof *summary);
    folder__summary__init(summary);
    summary->last = outflow->once;
    outflow->is_open = !outflow->once;
    if (outflow->is_partial)
        return summary;

    struct vector news = {.allocator = &draft->arena->allocator};
    vector_subtract(&news, &catalog->knowledge, &outflow->told);
    CODEC_SET_VECTOR(summary, knowledge, &news);
    summary->clock = catalog->clock;
    if (!vector_covers(&outflow->known, &catalog->horizon))
        add_inventory(draft, summary);
    if (relays)
        add_reports(draft, summary);
    vector_merge(&outflow->told, &news);
    vector_merge(&outflow->known, &news);
    outflow->told_change_count = catalog->change_count;
    bool has_use =
        outflow->owes_summary || news.count > 0 || summary->repairs || summary->n_reports;
    outflow->owes_summary = false;
    return has_use ? summary : NULL;
}

bool serve_compose(struct folder *folder, struct peer *peer, Folder__Frame *frame,
                   struct arena *arena)
{
    struct draft draft = {.folder = folder, .peer = peer, .arena = arena};
    if (!survey_is_contested(folder)) {
        add_wanted_records(&draft);
        if (peer->outflow.is_open && add_news(&draft))
            frame->summary = compose_summary(&draft);
        else
            frame->more = peer->outflow.is_open && peer->outflow.owes_summary;
    }
    add_wanted_chunks(&draft);
    frame->records = draft.records.items;
    frame->n_records = draft.records.count;
    frame->absent_records = (uint64_t *)draft.absent.items;
    frame->n_absent_records = 2 * draft.absent.count;
    frame->chunks = draft.chunks.items;
    frame->n_chunks = draft.chunks.count;
    return draft.bytes > 0 || frame->summary;
}

void serve_prepare(struct folder *folder)
{
    bool has_work = false;
    for (size_t i = 0; i < folder->config->peer_count; i++) {
        struct peer *peer = &folder->peers[i];
        buffer_consume(&peer->outflow.wanted_chunks, peer->outflow.served_key_bytes);
        peer->outflow.served_key_bytes = 0;
        has_work |= peer->outflow.is_open && !is_at_end(folder, peer);
    }
    if (has_work)
        order_log(folder);
}

static bool receive_pull(struct folder *folder, struct peer *peer, const Folder__Pull *pull,
                         struct error *error)
{
    struct outflow *outflow = &peer->outflow;
    if (outflow->is_open)
        return error_set(error, "it pulled twice");
    /* Requests from an earlier pull stand, and are still answered. */
    *cursor_of(folder, peer) = &folder->catalog.log;
    memory_free(folder->allocator, outflow->hears);
    outflow->hears = NULL;
    outflow->only.size = outflow->told.count = 0;
    outflow->told_report_serial = outflow->unsettled_records = 0;
    outflow->is_partial = false;
    if (!CODEC_GET_VECTOR(&outflow->known, pull, knowledge) ||
        (!pull->once && (pull->only.len || pull->limit)))
        return error_set(error, "it sent a malformed pull");
    size_t member_count = folder->config->member_count;
    /* The last is for names that are no member's. */
    outflow->hears = memory_new(folder->allocator, (member_count + 1) * sizeof *outflow->hears);
    for (size_t i = 0; i < pull->n_sources; i++)
        outflow->hears[folder_find_member(folder, pull->sources[i])] = true;
    buffer_append(&outflow->only, pull->only.data, pull->only.len);
    outflow->once = pull->once;
    outflow->limit = pull->limit;
    outflow->is_open = outflow->owes_summary = true;
    return true;
}

bool serve_receive(struct folder *folder, struct peer *peer, const Folder__Frame *frame,
                   struct error *error)
{
    struct outflow *outflow = &peer->outflow;
    if (!frame->pull && !frame->credit && !frame->n_wanted_records && !frame->wanted_chunks.len)
        return true;
    if (!peer->config->serve)
        return error_set(error, "it pulled, but no edge leads to it");
    if (frame->pull && !receive_pull(folder, peer, frame->pull, error))
        return false;
    if ((!outflow->hears && frame->n_wanted_records) ||
        frame->wanted_chunks.len % CHUNK_KEY_BYTES != 0 ||
        outflow->wanted_records.count > MAX_WANTED ||
        outflow->wanted_chunks.size / CHUNK_KEY_BYTES > MAX_WANTED)
        return error_set(error, "it asked for more than it may");
    outflow->unsettled_records -= MIN(frame->credit, outflow->unsettled_records);
    for (size_t i = 0; i + 1 < frame->n_wanted_records; i += 2)
        *ARRAY_ADD(folder->allocator, &outflow->wanted_records) =
            (struct dot){frame->wanted_records[i], frame->wanted_records[i + 1]};
    buffer_append(&outflow->wanted_chunks, frame->wanted_chunks.data, frame->wanted_chunks.len);
    return true;
}

void serve_describe(const struct folder *folder, Control__Status *status)
{
    for (size_t i = 0; i < folder->config->peer_count; i++) {
        const struct peer *peer = &folder->peers[i];
        const struct outflow *outflow = &peer->outflow;
        status->sending |= outflow->wanted_records.count > 0 ||
                           outflow->served_key_bytes < outflow->wanted_chunks.size;
        if (!outflow->is_open)
            continue;
        status->sending |= !is_at_end(folder, peer) || outflow->owes_summary ||
                           outflow->told_change_count != folder->catalog.change_count;
        for (size_t member = 0; member < folder->config->member_count; member++)
            status->sending |= lacks_report(folder, peer, member);
    }
}

void serve_init(struct folder *folder, struct peer *peer)
{
    struct allocator *allocator = folder->allocator;
    peer->outflow = (struct outflow){.only.allocator = allocator,
                                     .known.allocator = allocator,
                                     .told.allocator = allocator,
                                     .wanted_chunks.allocator = allocator};
    *cursor_of(folder, peer) = &folder->catalog.log;
}

void serve_disconnected(struct folder *folder, struct peer *peer)
{
    struct outflow *outflow = &peer->outflow;
    buffer_free(&outflow->only);
    memory_free(folder->allocator, outflow->hears);
    vector_free(&outflow->known);
    vector_free(&outflow->told);
    ARRAY_FREE(folder->allocator, &outflow->wanted_records);
    buffer_free(&outflow->wanted_chunks);
    serve_init(folder, peer);
}
