#include "harness/check/expect.h"

#include <errno.h>
#include <string.h>

#include "base/text.h"
#include "harness/workload/entry.h"

enum {
    LONGEST_QUOTED_BYTES = 80
};

static bool holds_text(struct volume *volume, struct volume_path at, const struct file_stat *stat,
                       struct bytes text)
{
    struct file_entry entry;
    if (stat->type != FILE_REGULAR || stat->size != text.size || entry_read(volume, at, &entry))
        return false;
    struct digest digest = digest_of(text);
    return entry.type == FILE_REGULAR && digest_equal(&entry.digest, &digest);
}

/* A short file is quoted, and anything else described. */
static void describe(struct volume *volume, struct volume_path at, struct buffer *found)
{
    struct file_entry entry;
    int code = entry_read(volume, at, &entry);
    int handle;
    if (code && code != ENOENT && code != ENOTDIR) {
        buffer_printf(found, "an error (%s)", strerror(code));
    } else if (entry.size > LONGEST_QUOTED_BYTES ||
               volume->open(volume, at, VOLUME_READ, &handle)) {
        entry_describe(found, &entry);
    } else {
        uint8_t content[LONGEST_QUOTED_BYTES];
        size_t size = sizeof content;
        if (volume->read(volume, handle, 0, content, &size) != 0)
            size = 0;
        volume->close(volume, handle);
        buffer_append_text(found, "\"");
        text_escape(found, bytes_of(content, size));
        buffer_append_text(found, "\"");
    }
}

bool expect_text(struct volume *volume, const char *path, struct bytes text, struct buffer *found)
{
    struct volume_path at = {VOLUME_FOLDER, path};
    struct file_stat stat;
    if (volume->stat(volume, at, &stat) == 0 && holds_text(volume, at, &stat, text))
        return true;
    describe(volume, at, found);
    return false;
}

bool expect_absent(struct volume *volume, const char *path, struct buffer *found)
{
    struct volume_path at = {VOLUME_FOLDER, path};
    struct file_stat stat;
    int code = volume->stat(volume, at, &stat);
    if (code == ENOENT || code == ENOTDIR)
        return true;
    describe(volume, at, found);
    return false;
}

/* Reads only the files of the right size. */
static bool search(struct volume *volume, struct volume_path directory, struct bytes text,
                   struct arena *arena)
{
    struct names names;
    names_read(volume, directory, arena, &names);
    ARRAY_EACH (name, &names) {
        struct volume_path at = {directory.area, path_join(arena, directory.path, *name)};
        struct file_stat stat;
        if (path_is_own(at.path) || volume->stat(volume, at, &stat) != 0)
            continue;
        if (stat.type == FILE_DIRECTORY ? search(volume, at, text, arena)
                                        : holds_text(volume, at, &stat, text))
            return true;
    }
    return false;
}

bool expect_kept(struct volume *volume, struct bytes text)
{
    struct arena arena;
    arena_init(&arena, NULL);
    bool kept = search(volume, (struct volume_path){VOLUME_FOLDER, ""}, text, &arena) ||
                search(volume, (struct volume_path){VOLUME_CONFLICTS, ""}, text, &arena);
    arena_clear(&arena);
    return kept;
}
