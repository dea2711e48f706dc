#include "node/folder/preview.h"

#include "node/folder/state.h"
#include "proto/message.h"

enum {
    PART_LEVEL = 1,
    MAX_PARTS_BYTES = 4 << 20, /* for some 200 GiB; the rest of a larger file has no head start */
    DRAFT_BYTES_PER_SLICE = 16 << 20,
};

bool preview_compose(struct folder *folder, struct peer *peer, Folder__Frame *frame,
                     bool is_caught_up)
{
    struct preview_cursor *cursor = &peer->outflow.preview;
    const struct pass *pass = &folder->reader.large_pass;
    uint64_t serial = pass->reading ? pass->serial : 0;
    if (cursor->pass && cursor->pass != serial) {
        if (is_caught_up)
            *cursor = (struct preview_cursor){0};
        frame->preview_ends = is_caught_up;
        return is_caught_up;
    }
    /* A file that is read again and found unchanged must not cost every peer a draft. */
    const struct buffer *parts = &pass->builder.parts;
    if (!serial || !pass->builder.has_news || cursor->sent_bytes == parts->size ||
        cursor->sent_bytes >= MAX_PARTS_BYTES)
        return false;
    frame->preview_begins = cursor->pass == 0;
    frame->preview_parts =
        message_field(bytes_of(parts->data + cursor->sent_bytes, parts->size - cursor->sent_bytes));
    *cursor = (struct preview_cursor){serial, parts->size};
    return true;
}

bool preview_receive(struct folder *folder, struct peer *peer, const Folder__Frame *frame,
                     struct error *error)
{
    struct preview *preview = &folder->preview;
    if (frame->preview_parts.len % INDEX_ROW_BYTES != 0)
        return error_set(error, "it sent a malformed preview");
    if (frame->preview_begins && !preview->peer && peer->config->pull)
        *preview = (struct preview){
            .peer = peer,
            .parts = {.content.level = PART_LEVEL + 1, .index.allocator = folder->allocator}};
    if (preview->peer != peer || preview->has_ended)
        return true;
    if (preview->parts.index.size + frame->preview_parts.len <= 2 * (size_t)MAX_PARTS_BYTES)
        buffer_append(&preview->parts.index, frame->preview_parts.data, frame->preview_parts.len);
    preview->has_ended = frame->preview_ends;
    preview->last_offer = peer->inflow.offers.last_serial;
    return true;
}

static struct content part_at(const struct preview *preview, size_t row)
{
    return content_child(buffer_bytes(&preview->parts.index), PART_LEVEL + 1, row);
}

static int write_draft(struct folder *folder, struct preview *preview)
{
    size_t rows = preview->parts.index.size / INDEX_ROW_BYTES;
    for (uint64_t until = preview->draft.size + DRAFT_BYTES_PER_SLICE; preview->drafted_rows < rows;
         preview->drafted_rows++) {
        struct content part = part_at(preview, preview->drafted_rows);
        if (!chunks_claim(&folder->chunks, &part))
            return 0;
        if (preview->draft.size >= until) {
            folder_wake(folder, 0);
            return 0;
        }
        int code = staging_extend_draft(folder, &preview->draft, &part);
        if (code != 0)
            return code;
    }
    return 0;
}

/* Whether its record has been merged and planned, or never came, and the draft was not wanted. */
static bool is_spent(const struct folder *folder, const struct preview *preview)
{
    return preview->has_ended &&
           offers_are_done_through(&preview->peer->inflow.offers, preview->last_offer) &&
           list_empty(&folder->catalog.changed) && list_empty(&folder->installer.large);
}

void preview_work(struct folder *folder)
{
    struct preview *preview = &folder->preview;
    if (preview->peer && (is_spent(folder, preview) ||
                          fetch_parts(folder, preview->peer, &preview->parts) == FETCH_REFUSED ||
                          write_draft(folder, preview) != 0))
        preview_drop(folder, true);
}

void preview_plan(struct folder *folder)
{
    if (folder->preview.peer && is_spent(folder, &folder->preview))
        folder_wake(folder, 0);
}

bool preview_take_draft(struct folder *folder, const struct content *content, struct draft *draft)
{
    struct preview *preview = &folder->preview;
    if (!preview->draft.is_open)
        return false;
    uint64_t offset = 0;
    for (size_t row = 0; row < preview->drafted_rows; row++) {
        struct content part = part_at(preview, row), found;
        if (!content_find(&folder->chunks, content, offset, PART_LEVEL, &found) ||
            !content_equal(&part, &found))
            return false;
        offset += part.size;
    }
    *draft = preview->draft;
    preview->draft = (struct draft){0};
    preview_drop(folder, false);
    return true;
}

void preview_drop(struct folder *folder, bool tidy)
{
    staging_drop_draft(folder, &folder->preview.draft, tidy);
    fetch_stop(folder, &folder->preview.parts, false);
    folder->preview = (struct preview){0};
}
