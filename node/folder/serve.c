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
struct filling {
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
static bool hears_source(const struct filling *filling, const struct item *item)
{
    for (size_t i = 0; item->source_link && i < filling->folder->config->peer_count; i++) {
        const struct peer *source = &filling->folder->peers[i];
        if (source->link == item->source_link)
            return filling->peer->outflow.hears[source->member];
    }
    return false;
}

static ProtobufCBinaryData read_chunk(struct filling *filling, const uint8_t *key)
{
    struct buffer data = {.allocator = &filling->arena->allocator};
    chunks_read(&filling->folder->chunks, key, &data);
    filling->bytes += data.size + CHUNK_KEY_BYTES;
    return message_field(buffer_bytes(&data));
}

static void add_record(struct filling *filling, const struct item *item)
{
    struct outflow *outflow = &filling->peer->outflow;
    Folder__Record *message = codec_encode_record(filling->arena, &item->record, false);
    const struct version *shown = record_shown(&item->record);
    if (shown && item->content_is_news && shown->kind == VERSION_WRITE && shown->content.size > 0 &&
        shown->content.size <= SERVE_INLINE_BYTES &&
        shown->clock >= MAX(item->record.place_stamp.clock, item->record.mode_stamp.clock) &&
        !vector_has(&outflow->known, shown->dot) && !hears_source(filling, item)) {
        uint8_t key[CHUNK_KEY_BYTES];
        content_key(&shown->content, key);
        message->data = read_chunk(filling, key);
    }
    *ARRAY_ADD(&filling->arena->allocator, &filling->records) = message;
    filling->bytes += RECORD_BYTES;
    outflow->unsettled_records++;
}

static void add_wanted_records(struct filling *filling)
{
    struct outflow *outflow = &filling->peer->outflow;
    while (outflow->wanted_records.count > 0 && filling->bytes < FRAME_BYTES) {
        struct dot id = outflow->wanted_records.items[--outflow->wanted_records.count];
        struct item *item = id.number ? catalog_find(&filling->folder->catalog, id) : NULL;
        if (item)
            add_record(filling, item);
        else
            *ARRAY_ADD(&filling->arena->allocator, &filling->absent) = id;
        filling->bytes += sizeof id;
    }
}

static void add_wanted_chunks(struct filling *filling)
{
    struct outflow *outflow = &filling->peer->outflow;
    struct buffer *keys = &outflow->wanted_chunks;
    for (; outflow->served_key_bytes < keys->size && filling->bytes < FRAME_BYTES;
         outflow->served_key_bytes += CHUNK_KEY_BYTES) {
        const uint8_t *key = keys->data + outflow->served_key_bytes;
        Folder__Chunk *chunk = arena_new(filling->arena, 1, sizeof *chunk);
        folder__chunk__init(chunk);
        chunk->key = message_field(bytes_of(key, CHUNK_KEY_BYTES));
        chunk->data = read_chunk(filling, key);
        *ARRAY_ADD(&filling->arena->allocator, &filling->chunks) = chunk;
    }
}

/* Sends the record at one path. Under the policy that DFS-R shipped, its parents go before it. */
static void add_only(struct filling *filling, struct item *item, bool is_named)
{
    struct catalog *catalog = &filling->folder->catalog;
    if (!item || item == &catalog->root)
        return;
    if (folder_option(filling->folder, FOLDER_CYCLES) == CYCLES_ORDERED_INVERSION)
        add_only(filling, view_parent(catalog, item), false);
    if (is_named || is_lacked(filling->peer, item))
        add_record(filling, item);
}

/* Returns whether the stream has come to its end, for now or for good. */
static bool add_news(struct filling *filling)
{
    struct folder *folder = filling->folder;
    struct outflow *outflow = &filling->peer->outflow;
    if (outflow->only.size > 0) {
        add_only(filling, order_find_path(folder, buffer_text(&outflow->only)), true);
        return outflow->is_partial = true;
    }
    for (struct list **cursor = cursor_of(folder, filling->peer); !is_at_end(folder, filling->peer);
         *cursor = (*cursor)->next) {
        struct item *item = CONTAINER_OF((*cursor)->next, struct item, log_link);
        if (!is_lacked(filling->peer, item))
            continue;
        if (filling->bytes >= FRAME_BYTES || outflow->unsettled_records >= SERVE_WINDOW_RECORDS)
            return false;
        add_record(filling, item);
        outflow->owes_summary = true;
        if (outflow->limit > 0 && --outflow->limit == 0)
            return outflow->is_partial = true;
    }
    return true;
}

static void add_inventory(struct filling *filling, Folder__Summary *summary)
{
    struct catalog *catalog = &filling->folder->catalog;
    struct vector inventory = {.allocator = &filling->arena->allocator};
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

static void add_reports(struct filling *filling, Folder__Summary *summary)
{
    struct folder *folder = filling->folder;
    const struct core_config *config = folder->config;
    summary->reports = arena_new(filling->arena, config->member_count, sizeof *summary->reports);
    for (size_t member = 0; member < config->member_count; member++) {
        if (!lacks_report(folder, filling->peer, member))
            continue;
        Folder__Report *report = arena_new(filling->arena, 1, sizeof *report);
        folder__report__init(report);
        report->member = (char *)config->members[member];
        CODEC_SET_VECTOR(report, knowledge, &folder->collector.reports[member].knowledge);
        summary->reports[summary->n_reports++] = report;
    }
    filling->peer->outflow.told_report_serial = folder->collector.report_serial;
}

static Folder__Summary *compose_summary(struct filling *filling)
{
    struct folder *folder = filling->folder;
    struct catalog *catalog = &folder->catalog;
    struct outflow *outflow = &filling->peer->outflow;
    bool relays = outflow->once || folder->collector.relayed_serial > outflow->told_report_serial;
    if (!outflow->owes_summary && !relays && outflow->told_change_count == catalog->change_count)
        return NULL;
    Folder__Summary *summary = arena_new(filling->arena, 1, sizeof *summary);
    folder__summary__init(summary);
    summary->last = outflow->once;
    outflow->is_open = !outflow->once;
    if (outflow->is_partial)
        return summary;

    struct vector news = {.allocator = &filling->arena->allocator};
    vector_subtract(&news, &catalog->knowledge, &outflow->told);
    CODEC_SET_VECTOR(summary, knowledge, &news);
    summary->clock = catalog->clock;
    if (!vector_covers(&outflow->known, &catalog->horizon))
        add_inventory(filling, summary);
    if (relays)
        add_reports(filling, summary);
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
    struct filling filling = {.folder = folder, .peer = peer, .arena = arena};
    bool has_preview = false;
    if (!survey_is_contested(folder)) {
        add_wanted_records(&filling);
        bool is_caught_up = peer->outflow.is_open && add_news(&filling);
        has_preview = peer->outflow.is_open && !peer->outflow.once &&
                      preview_compose(folder, peer, frame, is_caught_up);
        if (is_caught_up)
            frame->summary = compose_summary(&filling);
        else
            frame->more = peer->outflow.is_open && peer->outflow.owes_summary;
    }
    add_wanted_chunks(&filling);
    frame->records = filling.records.items;
    frame->n_records = filling.records.count;
    frame->absent_records = (uint64_t *)filling.absent.items;
    frame->n_absent_records = 2 * filling.absent.count;
    frame->chunks = filling.chunks.items;
    frame->n_chunks = filling.chunks.count;
    return filling.bytes > 0 || frame->summary || has_preview;
}

void serve_chunks(struct folder *folder)
{
    struct env *env = folder->env;
    struct arena arena;
    arena_init(&arena, folder->allocator);
    for (struct peer *peer = folder->peers; peer < folder->peers + folder->config->peer_count;
         peer++) {
        while (peer->outflow.served_key_bytes < peer->outflow.wanted_chunks.size &&
               env->queued_bytes(env, peer->index) < ENV_SEND_WINDOW_BYTES) {
            struct filling filling = {.folder = folder, .peer = peer, .arena = &arena};
            add_wanted_chunks(&filling);
            Folder__Frame frame = FOLDER__FRAME__INIT;
            frame.chunks = filling.chunks.items;
            frame.n_chunks = filling.chunks.count;
            env_send_message(env, peer->index, &frame.base);
            arena_clear(&arena);
        }
    }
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
                           outflow->preview.pass ||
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
