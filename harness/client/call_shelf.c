#include "harness/client/call_shelf.h"

#include <errno.h>
#include <string.h>

#include "base/system/clock.h"
#include "proto/message.h"

/* The window is the data that open calls may cover. It grows while answers come promptly, so that a
 * fast link is kept full, and on a slow one no call waits behind others until it times out. */
#define LEAST_WINDOW_BYTES (64 * KIB)
#define FIRST_WINDOW_BYTES (256 * KIB)
#define MOST_WINDOW_BYTES                                                                          \
    (12 * MIB) /* the node holds a copy, and both count as the client's memory */
/* Reads from near servers need no more, and this much stays in the processor's cache. */
#define NEAR_READ_WINDOW_BYTES (4 * MIB)
#define NEAR_NS (5 * MILLISECOND)
#define PROMPT_NS SECOND /* beyond the quickest answer */
#define CALLS_PER_WINDOW 4
/* A node gives up a draft that is left idle. */
#define KEEP_ALIVE_NS SECOND

struct call_shelf {
    struct shelf shelf;
    struct errand *errand;
    struct call_line *line;
    size_t window_bytes, open_bytes;
    int64_t quickest_ns, last_call_ns;
};

static struct call_shelf *calls_of(struct shelf *shelf)
{
    return CONTAINER_OF(shelf, struct call_shelf, shelf);
}

static Control__Call call_for(Control__Call__Kind kind, const char *path)
{
    Control__Call call = CONTROL__CALL__INIT;
    call.kind = kind;
    call.path = message_field(bytes_of_text(path));
    return call;
}

static size_t covered_bytes(const Control__Call *call)
{
    return call->kind == CONTROL__CALL__KIND__READ    ? call->size
           : call->kind == CONTROL__CALL__KIND__WRITE ? call->data.len
                                                      : 0;
}

static void begin_call(struct call_shelf *self, const Control__Call *call)
{
    self->open_bytes += covered_bytes(call);
    self->last_call_ns = clock_steady_ns();
    call_line_begin(self->line, call);
}

static bool has_room(const struct call_shelf *self)
{
    return call_line_count(self->line) < LINE_MOST_CALLS && self->open_bytes < self->window_bytes;
}

/* It ends on a multiple of a power of two, as chunks and pieces mostly do. */
static size_t block_bytes(const struct call_shelf *self, uint64_t offset)
{
    size_t size = LINE_BLOCK_BYTES;
    while (size > LEAST_WINDOW_BYTES && size * CALLS_PER_WINDOW > self->window_bytes)
        size /= 2;
    return size - offset % size;
}

static void adjust_window(struct call_shelf *self, const struct line_result *result)
{
    size_t size = covered_bytes(result->call);
    self->open_bytes -= size;
    if (!size)
        return;
    self->quickest_ns = MIN(self->quickest_ns, result->took_ns);
    bool is_near_read =
        result->call->kind == CONTROL__CALL__KIND__READ && self->quickest_ns < NEAR_NS;
    if (result->took_ns < self->quickest_ns + PROMPT_NS)
        self->window_bytes = MIN(self->window_bytes + size,
                                 is_near_read ? NEAR_READ_WINDOW_BYTES : MOST_WINDOW_BYTES);
    else
        self->window_bytes = MAX(self->window_bytes, LEAST_WINDOW_BYTES + size / 2) - size / 2;
}

static bool changes_a_file(const Control__Call *call)
{
    return call->kind == CONTROL__CALL__KIND__PUBLISH ||
           call->kind == CONTROL__CALL__KIND__DELETE ||
           (call->kind == CONTROL__CALL__KIND__WRITE && !call->file);
}

/* The oldest call's answer, if it was done. */
static const Control__Answer *take_answer(struct call_shelf *self, struct error *error)
{
    struct line_result result;
    if (call_line_take(self->line, &result, error)) {
        adjust_window(self, &result);
        if (result.answer->outcome == CONTROL__ANSWER__OUTCOME__DONE) {
            self->errand->done_bytes +=
                result.call->kind == CONTROL__CALL__KIND__WRITE ? result.call->data.len : 0;
            return result.answer;
        }
        error_set(error, "%s", result.answer->error);
    }
    const char *path = (const char *)result.call->path.data;
    Control__Answer__Outcome outcome =
        result.answer ? result.answer->outcome : CONTROL__ANSWER__OUTCOME__UNKNOWN;
    if (outcome == CONTROL__ANSWER__OUTCOME__ABSENT && !result.call->file) {
        errand_fail(self->errand, path, ENOENT, error);
        return NULL;
    }
    if (outcome == CONTROL__ANSWER__OUTCOME__ABSENT)
        error_set(error, "it was removed meanwhile");
    if (outcome == CONTROL__ANSWER__OUTCOME__UNKNOWN && changes_a_file(result.call))
        error_wrap(error, "the change may or may not take effect");
    error_wrap(error, "%s", errand_shown(self->errand, path));
    return NULL;
}

static bool calls_finish(struct shelf *shelf, struct error *error)
{
    struct call_shelf *self = calls_of(shelf);
    while (call_line_count(self->line))
        if (!take_answer(self, error))
            return false;
    return true;
}

static bool make_room(struct call_shelf *self, struct error *error)
{
    while (!has_room(self) || call_line_is_ready(self->line))
        if (!take_answer(self, error))
            return false;
    return true;
}

/* No other call is open. */
static const Control__Answer *call_alone(struct call_shelf *self, const Control__Call *call,
                                         struct error *error)
{
    begin_call(self, call);
    return take_answer(self, error);
}

static const Control__Answer *list_page(struct call_shelf *self, const char *path,
                                        const char *after, struct error *error)
{
    Control__Call call = call_for(CONTROL__CALL__KIND__LIST, path);
    uint8_t *block = call_line_block(self->line);
    call.data = message_field(bytes_of(block, strlen(after)));
    memcpy(block, after, call.data.len);
    return call_alone(self, &call, error);
}

static struct shelf_item item_of(const struct call_shelf *self, const Control__Listed *file)
{
    return (struct shelf_item){
        .path = memory_copy(&self->errand->arena->allocator, file->path.data, file->path.len),
        .exists = true,
        .type = FILE_REGULAR,
        .size = file->size,
        .mode = MODE_NONE,
        .is_unavailable = file->is_unavailable};
}

static bool calls_look(struct shelf *shelf, const char *path, struct shelf_item *item,
                       struct error *error)
{
    struct call_shelf *self = calls_of(shelf);
    *item = (struct shelf_item){path, .exists = true, .type = FILE_DIRECTORY, .mode = MODE_NONE};
    if (!*path)
        return true;
    const Control__Answer *page = list_page(self, path, "", error);
    if (!page)
        return false;
    item->exists = page->n_files > 0;
    if (item->exists && page->files[0]->path.len == strlen(path))
        *item = item_of(self, page->files[0]);
    const char *slash = strrchr(path, '/');
    if (item->exists || !slash)
        return true;
    struct shelf_item parent;
    return calls_look(shelf,
                      memory_copy(&self->errand->arena->allocator, path, (size_t)(slash - path)),
                      &parent, error) &&
           (parent.type == FILE_DIRECTORY ||
            errand_fail(self->errand, parent.path, ENOTDIR, error));
}

static bool calls_list(struct shelf *shelf, const struct shelf_item *top, struct shelf_items *items,
                       struct error *error)
{
    struct call_shelf *self = calls_of(shelf);
    for (const char *after = "";; after = items->items[items->count - 1].path) {
        const Control__Answer *page = list_page(self, top->path, after, error);
        if (!page || !page->n_files)
            return page != NULL;
        for (size_t i = 0; i < page->n_files; i++)
            *ARRAY_ADD(&self->errand->arena->allocator, items) = item_of(self, page->files[i]);
    }
}

/* Fills the next call's block. With a draft, it gives less if the input is slow. */
static bool fill_block(struct call_shelf *self, Control__Call *write, size_t room,
                       struct intake *intake, struct error *error)
{
    write->data = (ProtobufCBinaryData){.data = call_line_block(self->line)};
    do {
        if (!intake_read(intake, write->data.data, room, &write->data.len, error))
            return false;
    } while (write->data.len < room && !intake->has_ended &&
             !(write->file && clock_steady_ns() > self->last_call_ns + KEEP_ALIVE_NS));
    return true;
}

/* `write` holds the first block, which may not be the next call's any longer. */
static bool fill_draft(struct call_shelf *self, Control__Call write, struct intake *intake,
                       struct error *error)
{
    write.at_offset = true;
    write.data.data = memmove(call_line_block(self->line), write.data.data, write.data.len);
    for (;;) {
        if (write.data.len || !intake->has_ended)
            begin_call(self, &write);
        write.offset += write.data.len;
        if (intake->has_ended)
            break;
        if (!make_room(self, error) ||
            !fill_block(self, &write, block_bytes(self, write.offset), intake, error))
            return false;
    }
    Control__Call publish = call_for(CONTROL__CALL__KIND__PUBLISH, (const char *)write.path.data);
    publish.file = write.file;
    publish.size = write.offset;
    return calls_finish(&self->shelf, error) && call_alone(self, &publish, error);
}

static bool store_by_draft(struct call_shelf *self, Control__Call write, struct intake *intake,
                           struct error *error)
{
    Control__Call call = call_for(CONTROL__CALL__KIND__DRAFT, (const char *)write.path.data);
    const Control__Answer *draft =
        calls_finish(&self->shelf, error) ? call_alone(self, &call, error) : NULL;
    if (!draft)
        return false;
    write.file = draft->file;
    return fill_draft(self, write, intake, error);
}

static bool calls_store(struct shelf *shelf, const struct shelf_item *item, struct intake *intake,
                        struct error *error)
{
    struct call_shelf *self = calls_of(shelf);
    Control__Call write = call_for(CONTROL__CALL__KIND__WRITE, item->path);
    if (!make_room(self, error) ||
        !fill_block(self, &write, shelf->list ? block_bytes(self, 0) : LINE_BLOCK_BYTES, intake,
                    error))
        return false;
    if (!intake->has_ended && !shelf->list)
        return error_input(error, "%s is too large: this cluster keeps only small values",
                           errand_shown(self->errand, intake->name));
    if (!intake->has_ended)
        return store_by_draft(self, write, intake, error);
    /* It need not wait, so many small files share their round trips and their commits. */
    begin_call(self, &write);
    return true;
}

/* After the first short read, the others are of no use. */
static bool drop_reads(struct call_shelf *self, struct error *error)
{
    struct line_result result;
    while (call_line_count(self->line))
        if (!call_line_take(self->line, &result, error))
            return false;
    self->open_bytes = 0;
    return true;
}

static bool calls_fetch(struct shelf *shelf, const char *path, struct outlet *outlet,
                        struct error *error)
{
    struct call_shelf *self = calls_of(shelf);
    Control__Call read = call_for(CONTROL__CALL__KIND__READ, path);
    read.wants_data = true;
    for (uint64_t known_size = 0;;) {
        /* The first goes alone, to learn which file the others must be of. */
        while (!call_line_count(self->line) ||
               (read.file && has_room(self) && read.offset <= known_size)) {
            read.size = shelf->list ? block_bytes(self, read.offset) : 0;
            begin_call(self, &read);
            read.offset += read.size;
        }
        size_t open_bytes = self->open_bytes;
        const Control__Answer *answer = take_answer(self, error);
        if (answer && !read.file)
            outlet_reserve(outlet, answer->file_size);
        if (!answer || !outlet_write(outlet, message_bytes(answer->data), error))
            return false;
        if (!shelf->list || answer->data.len < open_bytes - self->open_bytes)
            return drop_reads(self, error);
        read.file = answer->file;
        known_size = MAX(known_size, answer->file_size);
    }
}

static bool calls_remove(struct shelf *shelf, const struct shelf_item *item, struct error *error)
{
    Control__Call call = call_for(CONTROL__CALL__KIND__DELETE, item->path);
    if (!make_room(calls_of(shelf), error))
        return false;
    begin_call(calls_of(shelf), &call);
    return true;
}

static void calls_close(struct shelf *shelf)
{
    call_line_close(calls_of(shelf)->line);
}

struct shelf *call_shelf_new(struct errand *errand, struct call_line *line, bool has_offsets)
{
    struct call_shelf *self = arena_new(errand->arena, 1, sizeof *self);
    *self = (struct call_shelf){.shelf = {.look = has_offsets ? calls_look : NULL,
                                          .list = has_offsets ? calls_list : NULL,
                                          .store = calls_store,
                                          .fetch = calls_fetch,
                                          .remove = calls_remove,
                                          .finish = calls_finish,
                                          .close = calls_close},
                                .errand = errand,
                                .line = line,
                                .window_bytes = FIRST_WINDOW_BYTES,
                                .quickest_ns = NEVER / 2};
    return &self->shelf;
}
