#include "node/folder/conflicts.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "base/text.h"
#include "node/core/planted.h"
#include "node/folder/codec.h"
#include "node/folder/state.h"
#include "node/store/content.h"

enum {
    TAG_BYTES = 6,
    LONGEST_STEM = 200,
    LONGEST_EXTENSION = 16,
    BYTES_PER_SLICE = 16 << 20,
};

struct copy {
    struct list link;
    uint64_t number;
    char *path; /* in the folder, where it lost */
    struct extraction extraction;
    struct retry retry;
    int error;
    uint64_t sound_bytes; /* that were read only to check them, since it could not be written */
};

static struct copy *add_copy(struct folder *folder, uint64_t number, struct bytes path,
                             struct extraction extraction)
{
    struct copy *copy = NEW(folder->allocator, struct copy);
    copy->number = number;
    copy->path = memory_copy(folder->allocator, path.data, path.size);
    copy->extraction = extraction;
    list_append(&folder->conflicts.copies, &copy->link);
    folder->conflicts.next_number = number + 1;
    return copy;
}

static void free_copy(struct folder *folder, struct copy *copy)
{
    extract_stop(folder, &copy->extraction);
    list_remove(&copy->link);
    memory_free(folder->allocator, copy->path);
    memory_free(folder->allocator, copy);
}

static void queue_copy(struct folder *folder, const struct item *item,
                       const struct version *version)
{
    struct arena arena;
    arena_init(&arena, folder->allocator);
    struct buffer path = {.allocator = &arena.allocator};
    view_path(item, &path);
    /* Readable, whatever the original's mode, since it is there to be looked at. */
    struct extraction extraction = {.content = version->content,
                                    .mtime_ns = version->time_ns,
                                    .mode = item->record.mode | 0400,
                                    .type = item->record.type};
    struct copy *copy =
        add_copy(folder, folder->conflicts.next_number, buffer_bytes(&path), extraction);
    chunks_retain(&folder->chunks, &version->content);

    Folder__Copy row = FOLDER__COPY__INIT;
    row.path = message_field(buffer_bytes(&path));
    row.type = extraction.type;
    row.mode = extraction.mode;
    row.mtime_ns = extraction.mtime_ns;
    row.content = codec_encode_content(&arena, &version->content);
    codec_put_numbered(folder->env->store, TABLE_COPIES, copy->number, &row.base, &arena);
    arena_clear(&arena);
    folder_wake(folder, 0);
}

/* It takes a copy of the version, since noting it moves the record's own. */
static void save(struct folder *folder, struct item *item, struct version version)
{
    /* A keep or a loser only repeats a write's content, perhaps after that write has gone. */
    uint64_t tag = bytes_get_u64(version.content.digest.bytes);
    bool has_copy = (record_note_saved(folder->allocator, &item->record, tag) &&
                     version.kind != VERSION_WRITE) ||
                    PLANTED("loser-not-saved");
    for (size_t i = 0; i < item->record.version_count; i++) {
        struct version *other = &item->record.versions[i];
        if (other->kind != VERSION_MARK && content_equal(&other->content, &version.content)) {
            has_copy |= other->saved;
            other->saved = true;
        }
    }
    if (!has_copy)
        queue_copy(folder, item, &version);
    catalog_touch(&folder->catalog, item);
}

void conflicts_note_versions(struct folder *folder, struct item *item)
{
    const struct version *shown = record_shown(&item->record);
    struct content winner = shown ? shown->content : (struct content){0};
    for (size_t i = 0; item->record.type != FILE_DIRECTORY && i < item->record.version_count; i++) {
        const struct version *version = &item->record.versions[i];
        bool lost = version->kind == VERSION_LOSER ||
                    (version->kind == VERSION_WRITE && !content_equal(&version->content, &winner));
        if (lost && !version->saved)
            save(folder, item, *version);
    }
}

bool conflicts_is_unsaved(const struct item *item)
{
    const struct item *leader = item->leader;
    if (leader == item || item->record.type == FILE_DIRECTORY)
        return false;
    const struct version *shown = record_shown(&item->record);
    return !shown->saved &&
           (leader->record.type != item->record.type ||
            !content_equal(&record_shown(&leader->record)->content, &shown->content));
}

void conflicts_note_outnamed(struct folder *folder, struct item *item)
{
    save(folder, item, *record_shown(&item->record));
}

/* Splits a path into the directory and the name of its copy, in `text`. */
static struct file_place copy_place(const char *path, const char *tag, struct buffer *text)
{
    const char *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path;
    const char *extension = strrchr(name, '.');
    if (!extension || extension == name || strlen(extension) > LONGEST_EXTENSION)
        extension = name + strlen(name);
    buffer_append(text, path, slash ? (size_t)(slash - path) : 0);
    buffer_append(text, "", 1);
    size_t name_at = text->size;
    buffer_append(text, name, MIN((size_t)(extension - name), LONGEST_STEM));
    buffer_printf(text, "~%s%s", tag, extension);
    const char *directory = buffer_text(text);
    return (struct file_place){AREA_CONFLICTS, directory, 0, directory + name_at};
}

static int move_in(struct folder *folder, const struct file_place *from, const char *path,
                   const char *tag)
{
    struct buffer text = {.allocator = folder->allocator};
    struct file_place to = copy_place(path, tag, &text);
    int code = folder->files->rename(folder->files, from, &to, RENAME_IF_ABSENT);
    /* Not after a failure of the disk: the next try would find the usual name free, and copy twice.
     */
    bool is_obstructed = code != 0 && code != EEXIST && code != ENOSPC && code != EDQUOT &&
                         code != EIO && code != EROFS;
    if (is_obstructed && to.directory[0]) {
        to.directory = ""; /* something that a user left there is in the way */
        code = folder->files->rename(folder->files, from, &to, RENAME_IF_ABSENT);
    }
    buffer_free(&text);
    folder->must_flush = true;
    return code;
}

void conflicts_rescue(struct folder *folder, const struct file_place *from, const char *path,
                      uint64_t unique)
{
    char tag[STAGING_NAME_BYTES];
    snprintf(tag, sizeof tag, "rescued-%08" PRIx32, (uint32_t)unique);
    const char *what = "it was written while it was being replaced, and is now in conflicts/";
    int code = move_in(folder, from, path, tag);
    if (code != 0) {
        /* Under a name that is never taken for waste. */
        struct file_place aside = *from;
        aside.name = tag;
        what = "it was written while it was being replaced, and is now in " FILES_OWN_DIRECTORY;
        code = folder->files->rename(folder->files, from, &aside, RENAME_IF_ABSENT);
    }
    trouble_log(folder, LOG_WARNING, (struct trouble){NULL, path, what, code});
}

static struct file_place temporary_place(const struct copy *copy, char name[STAGING_NAME_BYTES])
{
    snprintf(name, STAGING_NAME_BYTES, "%s-copy-%" PRIu64, FILES_OWN_DIRECTORY, copy->number);
    return (struct file_place){AREA_CONFLICTS, "", 0, name};
}

static struct trouble trouble_of(const struct copy *copy)
{
    return (struct trouble){NULL, copy->path, "cannot write its conflict copy", copy->error};
}

static void fail(struct folder *folder, struct copy *copy, const struct file_place *temporary,
                 int code)
{
    folder->files->remove(folder->files, temporary, copy->extraction.type);
    copy->extraction.is_complete = false;
    copy->extraction.offset = 0;
    retry_later(folder, &copy->retry, 100 * MILLISECOND, 5 * SECOND);
    if (copy->error != code) {
        copy->error = code;
        trouble_log(folder, LOG_ERROR, trouble_of(copy));
    }
}

static bool is_known_sound(struct folder *folder, const struct copy *copy)
{
    const struct content *content = &copy->extraction.content;
    return copy->error != 0 && copy->error != EBADMSG && copy->sound_bytes >= content->size &&
           !chunk_damage_is_in(&folder->chunks, content);
}

/* A copy that cannot be written must not hold up the winner for long. But damage has to be found
 * while the user's file can still mend it. */
static void check_chunks(struct folder *folder, struct copy *copy, size_t *budget_bytes)
{
    const struct content *content = &copy->extraction.content;
    struct buffer data = {.allocator = folder->allocator};
    while (*budget_bytes > 0 && copy->sound_bytes < content->size &&
           content_read(&folder->chunks, content, copy->sound_bytes, 1, &data)) {
        copy->sound_bytes += data.size;
        *budget_bytes -= MIN(*budget_bytes, data.size);
        data.size = 0;
    }
    buffer_free(&data);
}

void conflicts_write(struct folder *folder)
{
    size_t budget_bytes = BYTES_PER_SLICE;
    LIST_EACH (copy, &folder->conflicts.copies, struct copy, link) {
        if (copy->error != 0 && copy->error != EBADMSG)
            check_chunks(folder, copy, &budget_bytes);
        if (budget_bytes == 0)
            break;
        if (!folder_is_due(folder, copy->retry.due_ns))
            continue;
        char name[STAGING_NAME_BYTES];
        struct file_place place = temporary_place(copy, name);
        if (!copy->extraction.is_open)
            folder->files->remove(folder->files, &place, copy->extraction.type); /* a crash's */
        int code = extract(folder, &copy->extraction, &place, &budget_bytes);
        if (code != 0)
            fail(folder, copy, &place, code);
    }
    if (budget_bytes == 0)
        folder_wake(folder, 0);
}

void conflicts_publish(struct folder *folder)
{
    LIST_EACH (copy, &folder->conflicts.copies, struct copy, link) {
        if (!copy->extraction.is_complete)
            continue;
        char name[STAGING_NAME_BYTES], tag[2 * TAG_BYTES + 1];
        struct file_place place = temporary_place(copy, name);
        text_hex(tag, bytes_of(copy->extraction.content.digest.bytes, TAG_BYTES));
        int code = move_in(folder, &place, copy->path, tag);
        if (code == EEXIST)
            code = folder->files->remove(folder->files, &place, copy->extraction.type);
        if (code != 0) {
            fail(folder, copy, &place, code);
            continue;
        }
        trouble_log(folder, LOG_INFO,
                    (struct trouble){NULL, copy->path, "a losing version is in conflicts/", 0});
        codec_remove_numbered(folder->env->store, TABLE_COPIES, copy->number);
        chunks_release(&folder->chunks, &copy->extraction.content);
        free_copy(folder, copy);
    }
}

bool conflicts_await(struct folder *folder, const struct content *content)
{
    LIST_EACH (copy, &folder->conflicts.copies, struct copy, link) {
        if (!copy->extraction.is_complete && content_equal(&copy->extraction.content, content) &&
            !is_known_sound(folder, copy))
            return true;
    }
    return false;
}

void conflicts_list_contents(const struct folder *folder, struct content_list *contents)
{
    LIST_EACH (copy, &folder->conflicts.copies, struct copy, link)
        *ARRAY_ADD(folder->allocator, contents) = &copy->extraction.content;
}

void conflicts_describe(struct folder *folder, Control__Status *status, struct arena *arena)
{
    LIST_EACH (copy, &folder->conflicts.copies, struct copy, link) {
        status->backlog++;
        if (copy->error)
            trouble_describe(trouble_of(copy), status, arena);
    }
}

void conflicts_init(struct folder *folder)
{
    list_init(&folder->conflicts.copies);
}

bool conflicts_load(struct folder *folder, struct error *error)
{
    struct arena arena;
    arena_init(&arena, folder->allocator);
    bool ok = true;
    for (struct store_walk walk = {.store = folder->env->store, .table = TABLE_COPIES};
         ok && store_next(&walk);) {
        uint64_t number = 0;
        Folder__Copy *row =
            codec_unpack_numbered(&walk, &folder__copy__descriptor, &arena, &number);
        struct content content;
        if (row && row->type < FILE_SPECIAL && codec_decode_content(row->content, &content))
            add_copy(folder, number, message_bytes(row->path),
                     (struct extraction){.content = content,
                                         .mtime_ns = row->mtime_ns,
                                         .mode = row->mode & 0777,
                                         .type = (uint8_t)row->type});
        else
            ok = codec_damaged(&walk, error);
        arena_clear(&arena);
    }
    return ok;
}

void conflicts_free(struct folder *folder)
{
    LIST_EACH (copy, &folder->conflicts.copies, struct copy, link)
        free_copy(folder, copy);
}
