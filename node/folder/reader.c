#include "node/folder/reader.h"

#include <errno.h>

#include "node/folder/edit.h"
#include "node/folder/state.h"

enum {
    READ_BYTES = 1 << 20, /* and the size up to which a file is small */
    BYTES_PER_SLICE = 16 << 20,
    FILES_PER_SLICE = 1024, /* each dirties two pages or more, which a commit holds in memory */
};

/* A file is created before it is opened, so a new one must be given time to be seen open. */
#define WRITER_GRACE_NS (50 * MILLISECOND)
/* A file that stays open is read when it has been quiet for so long, or at the latest after so. */
#define QUIET_NS (2 * SECOND)
#define PATIENCE_NS (30 * SECOND)

struct reading {
    struct entry *entry;
    struct list link;
    struct retry retry;
    int64_t queued_ns;
    bool is_waiting, is_troubled, was_closed;
    int error;
};

static struct trouble trouble_of(const struct reading *reading)
{
    return (struct trouble){reading->entry, "", "cannot read it", reading->error};
}

static void enlist(struct reader *reader, struct reading *reading, struct list *list)
{
    bool is_troubled = list == &reader->troubled;
    reader->open_count = reader->open_count + reading->is_troubled - is_troubled;
    reading->is_troubled = is_troubled;
    reading->is_waiting = list == &reader->waiting;
    list_append(list, &reading->link);
}

static void end_pass(struct folder *folder, struct pass *pass)
{
    folder->files->close(folder->files, pass->handle);
    content_builder_drop(&pass->builder, true);
    pass->reading = NULL;
}

static void wait_for(struct folder *folder, struct reading *reading, int64_t first_ns)
{
    retry_later(folder, &reading->retry, first_ns, 200 * MILLISECOND);
    enlist(&folder->reader, reading, &folder->reader.waiting);
}

/* The file is in use, or is not what or where the survey thought. */
static void wait_for_change(struct folder *folder, struct reading *reading)
{
    wait_for(folder, reading, MILLISECOND);
}

static void fail(struct folder *folder, struct reading *reading, int code)
{
    struct entry *entry = reading->entry;
    /* Some other type of file may have taken the name, so any error may be the survey's to mend. */
    struct file_place place = entries_place(&folder->entries, entry->parent, entry_name(entry));
    struct file_stat stat;
    int stat_code = folder->files->stat(folder->files, &place, &stat);
    if (code == ENOENT || code == ESTALE || stat_code == ENOENT || stat_code == ESTALE ||
        (stat_code == 0 && !stat_same_file(&stat, &entry->stat))) {
        survey_look(folder, entry->parent, entry_name(entry));
        wait_for_change(folder, reading);
        return;
    }
    if (reading->error != code) {
        reading->error = code;
        trouble_log(folder, LOG_WARNING, trouble_of(reading));
    }
    retry_later(folder, &reading->retry, SECOND, 3600 * SECOND);
    enlist(&folder->reader, reading, &folder->reader.troubled);
}

void reader_queue(struct folder *folder, struct entry *entry, const struct file_stat *stat,
                  enum journal_kind hint)
{
    struct reader *reader = &folder->reader;
    struct reading *reading = entry_reading(entry);
    if (!reading) {
        reading = entry_extra(folder->allocator, entry)->reading =
            NEW(folder->allocator, struct reading);
        *reading = (struct reading){.entry = entry, .queued_ns = folder->now_ns};
        reader->open_count++;
    } else if (reader->large_pass.reading == reading) {
        if (hint == JOURNAL_TOUCHED && stat_same_data(stat, &reader->large_pass.stat))
            return;
        end_pass(folder, &reader->large_pass);
    }
    if (hint != JOURNAL_TOUCHED)
        reading->was_closed = hint == JOURNAL_WRITTEN;
    if (reading->is_waiting && hint != JOURNAL_WRITTEN)
        return;
    reading->retry.delay_ns = 0;
    if (hint == JOURNAL_WRITING && stat->type == FILE_REGULAR)
        wait_for(folder, reading, WRITER_GRACE_NS);
    else
        enlist(reader, reading, &reader->small);
}

void reader_cancel(struct folder *folder, struct entry *entry)
{
    struct reading *reading = entry_reading(entry);
    if (!reading)
        return;
    if (folder->reader.large_pass.reading == reading)
        end_pass(folder, &folder->reader.large_pass);
    folder->reader.open_count -= !reading->is_troubled;
    list_remove(&reading->link);
    memory_free(folder->allocator, reading);
    entry->extra->reading = NULL;
}

static bool is_being_written(struct folder *folder, const struct reading *reading,
                             const struct file_stat *stat)
{
    int64_t waited_ns = folder->now_ns - reading->queued_ns;
    int64_t quiet_ns = folder->survey.slice_ns - stat->ctime_ns;
    if (stat->size == 0 && !reading->was_closed && MAX(waited_ns, quiet_ns) < WRITER_GRACE_NS)
        return true;
    if (waited_ns >= PATIENCE_NS || MIN(waited_ns, quiet_ns) >= QUIET_NS)
        return false;
    const struct entry *entry = reading->entry;
    struct file_place place = entries_place(&folder->entries, entry->parent, entry_name(entry));
    return folder->files->is_open_for_writing(folder->files, &place);
}

/* A write through one name of a file is journalled under that name alone. */
static void look_at_other_names(struct folder *folder, const struct entry *entry)
{
    TABLE_EACH (other, &folder->entries.by_inode, entry->by_inode.hash, struct entry, by_inode) {
        if (stat_same_file(&other->stat, &entry->stat) &&
            !stat_same_data(&other->stat, &entry->stat))
            survey_look(folder, other->parent, entry_name(other));
    }
}

/* Records what was read, if the file is still as it was when the reading began. */
static void conclude(struct folder *folder, struct reading *reading, struct file_stat stat,
                     const struct content *content, bool is_news)
{
    struct entry *entry = reading->entry;
    struct file_place place = entries_place(&folder->entries, entry->parent, entry_name(entry));
    struct file_stat now;
    int code = folder->files->stat(folder->files, &place, &now);
    if (code != 0 || !stat_same_file(&now, &entry->stat)) {
        chunks_abandon(&folder->chunks, content);
        fail(folder, reading, code ? code : ESTALE);
        return;
    }
    if (!stat_same_data(&now, &stat) || now.ctime_ns != stat.ctime_ns) {
        chunks_abandon(&folder->chunks, content);
        wait_for_change(folder, reading);
        return;
    }
    reader_cancel(folder, entry);
    survey_adopt(folder, entry->parent, entry_name(entry));
    entry->extra->written = false;
    if (!entry->item) {
        entries_update(&folder->entries, entry, &stat, content);
        edit_create(folder, entry);
        entry->item->content_is_news = is_news;
        look_at_other_names(folder, entry);
        return;
    }
    if (stat.mode != entry->stat.mode)
        edit_mode(folder, entry, stat.mode);
    if (!content_equal(content, entry_content(entry)) || stat.mtime_ns != entry->stat.mtime_ns) {
        edit_write(folder, entry, content, stat.mtime_ns);
        entry->item->content_is_news = is_news;
    }
    entries_update(&folder->entries, entry, &stat, content);
    look_at_other_names(folder, entry);
}

static void read_link(struct folder *folder, struct reading *reading)
{
    struct entry *entry = reading->entry;
    struct file_place place = entries_place(&folder->entries, entry->parent, entry_name(entry));
    struct buffer target = {.allocator = folder->allocator};
    struct file_stat stat;
    int code = folder->files->stat(folder->files, &place, &stat);
    if (code == 0)
        code = folder->files->read_link(folder->files, &place, &target);
    if (code == 0) {
        struct content content = chunks_put(&folder->chunks, buffer_bytes(&target));
        conclude(folder, reading, stat, &content, true);
    } else {
        fail(folder, reading, code);
    }
    buffer_free(&target);
}

static bool begin_pass(struct folder *folder, struct reading *reading, struct pass *pass)
{
    struct files *files = folder->files;
    struct entry *entry = reading->entry;
    *pass = (struct pass){.serial = ++folder->reader.pass_count};
    struct file_place place = entries_place(&folder->entries, entry->parent, entry_name(entry));
    int code = files->open(files, &place, &pass->handle);
    if (code == 0 && (code = files->stat_open(files, pass->handle, &pass->stat)) != 0)
        files->close(files, pass->handle);
    if (code != 0) {
        fail(folder, reading, code);
        return false;
    }
    pass->reading = reading;
    content_builder_init(&pass->builder, &folder->chunks);
    return true;
}

static void finish_pass(struct folder *folder, struct pass *pass)
{
    struct reading *reading = pass->reading;
    struct content content;
    bool is_whole = pass->offset == pass->stat.size &&
                    !is_being_written(folder, reading, &pass->stat) &&
                    content_builder_finish(&pass->builder, &content);
    end_pass(folder, pass);
    if (is_whole)
        conclude(folder, reading, pass->stat, &content, pass->builder.has_news);
    else
        wait_for_change(folder, reading);
}

/* Reads the next part, ends the pass if that was the last, and gives the bytes read. */
static size_t continue_pass(struct folder *folder, struct pass *pass)
{
    /* One byte more than is left, to see that the file ends there. */
    size_t room = (size_t)MIN(pass->stat.size - pass->offset, READ_BYTES) + 1, size = room;
    struct buffer *input = &pass->builder.input;
    int code = folder->files->read(folder->files, pass->handle, buffer_extend(input, room), &size);
    if (code != 0) {
        struct reading *reading = pass->reading;
        end_pass(folder, pass);
        fail(folder, reading, code);
        return 0;
    }
    input->size -= room - size;
    pass->offset += size;
    if (size < room || pass->offset > pass->stat.size)
        finish_pass(folder, pass);
    else
        content_builder_cut(&pass->builder);
    return size;
}

static size_t read_if_small(struct folder *folder, struct reading *reading)
{
    struct pass pass;
    if (entry_is_lost(reading->entry)) {
        wait_for_change(folder, reading);
    } else if (reading->entry->stat.type == FILE_LINK) {
        read_link(folder, reading);
    } else if (begin_pass(folder, reading, &pass)) {
        if (pass.stat.size <= READ_BYTES)
            return continue_pass(folder, &pass);
        end_pass(folder, &pass);
        enlist(&folder->reader, reading, &folder->reader.large);
    }
    return 0;
}

static size_t read_large(struct folder *folder, struct reading *first)
{
    struct pass *pass = &folder->reader.large_pass;
    if (!pass->reading) {
        if (!begin_pass(folder, first, pass))
            return 0;
        if (is_being_written(folder, first, &pass->stat)) {
            end_pass(folder, pass);
            wait_for_change(folder, first);
            return 0;
        }
    }
    /* A link's window is far less than a slice, so peers would sit idle for most of it. */
    serve_chunks(folder);
    return continue_pass(folder, pass);
}

static void release_due(struct folder *folder, struct list *list)
{
    LIST_EACH (reading, list, struct reading, link) {
        if (folder_is_due(folder, reading->retry.due_ns))
            enlist(&folder->reader, reading, &folder->reader.small);
    }
}

void reader_work(struct folder *folder)
{
    struct reader *reader = &folder->reader;
    release_due(folder, &reader->waiting);
    release_due(folder, &reader->troubled);
    /* A record made now could seem to clash with an entry that is about to be deleted. */
    if (survey_is_contested(folder))
        return;
    size_t bytes = 0;
    for (size_t count = 0; count < FILES_PER_SLICE && bytes < BYTES_PER_SLICE; count++) {
        struct reading *small = LIST_FIRST(&reader->small, struct reading, link);
        struct reading *large = LIST_FIRST(&reader->large, struct reading, link);
        if (!small && !large)
            return;
        bytes += small ? read_if_small(folder, small) : read_large(folder, large);
    }
    folder_wake(folder, 0);
}

void reader_describe(struct folder *folder, Control__Status *status, struct arena *arena)
{
    status->backlog += folder->reader.open_count;
    LIST_EACH (reading, &folder->reader.troubled, struct reading, link)
        trouble_describe(trouble_of(reading), status, arena);
}

void reader_init(struct folder *folder)
{
    struct reader *reader = &folder->reader;
    list_init(&reader->small);
    list_init(&reader->large);
    list_init(&reader->waiting);
    list_init(&reader->troubled);
}

void reader_free(struct folder *folder)
{
    struct reader *reader = &folder->reader;
    list_splice(&reader->small, &reader->large);
    list_splice(&reader->small, &reader->waiting);
    list_splice(&reader->small, &reader->troubled);
    LIST_EACH (reading, &reader->small, struct reading, link)
        reader_cancel(folder, reading->entry);
}
