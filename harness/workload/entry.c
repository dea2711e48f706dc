#include "harness/workload/entry.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"

bool entry_same_content(const struct file_entry *a, const struct file_entry *b)
{
    if (!a->exists || !b->exists)
        return a->exists == b->exists;
    return a->type == b->type && digest_equal(&a->digest, &b->digest);
}

void entry_describe(struct buffer *to, const struct file_entry *entry)
{
    if (!entry->exists) {
        buffer_append_text(to, "nothing");
    } else if (entry->type == FILE_DIRECTORY) {
        buffer_append_text(to, "a directory");
    } else if (!entry_has_content(entry)) {
        buffer_append_text(to, "a file that cannot be read");
    } else {
        char digits[9];
        text_hex(digits, bytes_of(entry->digest.bytes, 4));
        buffer_printf(to, "a %s of %" PRIu64 " byte%s (sha256 %s)",
                      entry->type == FILE_LINK ? "link" : "file", entry->size,
                      entry->size == 1 ? "" : "s", digits);
    }
}

static struct file_entry entry_of_stat(const struct file_stat *stat)
{
    return (struct file_entry){
        .exists = true,
        .type = stat->type,
        .mode = stat->type == FILE_LINK ? 0 : stat->mode,
        .size = stat->size,
        .mtime_ns = stat->type == FILE_REGULAR ? stat->mtime_ns : 0,
    };
}

int entry_read_open(struct volume *volume, int handle, struct file_entry *entry)
{
    struct file_stat stat;
    int code = volume->stat_open(volume, handle, &stat);
    if (code)
        return code;
    *entry = entry_of_stat(&stat);
    entry->size = 0;
    struct digester digester;
    digester_init(&digester);
    uint8_t block[64 * KIB];
    for (size_t size = sizeof block; size == sizeof block; entry->size += size) {
        if (volume->read(volume, handle, entry->size, block, &size) != 0) {
            entry->unreadable = true;
            return 0;
        }
        digester_add(&digester, bytes_of(block, size));
    }
    entry->digest = digester_finish(&digester);
    return 0;
}

static int read_content(struct volume *volume, struct volume_path at, struct file_entry *entry)
{
    int code = 0;
    if (entry->type == FILE_REGULAR) {
        int handle;
        if ((code = volume->open(volume, at, VOLUME_READ, &handle)))
            return code;
        code = entry_read_open(volume, handle, entry);
        volume->close(volume, handle);
    } else if (entry->type == FILE_LINK) {
        struct buffer target = {0};
        code = volume->read_link(volume, at, &target);
        entry->size = target.size;
        entry->digest = digest_of(buffer_bytes(&target));
        buffer_free(&target);
    }
    return code;
}

int entry_read(struct volume *volume, struct volume_path at, struct file_entry *entry)
{
    struct file_stat stat;
    int code = volume->stat(volume, at, &stat);
    if (!code) {
        *entry = entry_of_stat(&stat);
        code = read_content(volume, at, entry);
        if (code == EACCES || code == EIO) {
            entry->unreadable = true;
            return 0;
        }
    }
    if (code)
        *entry = (struct file_entry){0};
    return code;
}

struct collector {
    struct arena *arena;
    struct names *names;
};

static void collect_name(void *context, const char *name)
{
    struct collector *collector = context;
    struct allocator *allocator = &collector->arena->allocator;
    *ARRAY_ADD(allocator, collector->names) = memory_copy_text(allocator, name);
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

int names_read(struct volume *volume, struct volume_path at, struct arena *arena,
               struct names *names)
{
    *names = (struct names){0};
    int code = volume->list(volume, at, collect_name, &(struct collector){arena, names});
    array_sort(names->items, names->count, sizeof *names->items, compare_names);
    return code;
}

void listing_read(struct volume *volume, struct volume_path at, struct arena *arena,
                  struct listing *listing, struct listing *own)
{
    struct file_entry entry = {.type = FILE_DIRECTORY};
    if (*at.path) {
        int code = entry_read(volume, at, &entry);
        if (code == EACCES)
            entry = (struct file_entry){.exists = true, .unreadable = true};
        if (!entry.exists || entry.type == FILE_SPECIAL)
            return;
    }
    struct names names = {0};
    if (entry.type == FILE_DIRECTORY)
        entry.unreadable = names_read(volume, at, arena, &names) == EACCES;
    if (*at.path)
        *ARRAY_ADD(&arena->allocator, listing) = (struct listed){at.path, entry};
    ARRAY_EACH (name, &names) {
        struct volume_path child = {at.area, *at.path ? path_join(arena, at.path, *name) : *name};
        struct listing *into = !*at.path && path_is_own(*name) ? own : listing;
        if (into)
            listing_read(volume, child, arena, into, NULL);
    }
}

static int compare_listed(const void *path, const void *listed)
{
    return path_compare(path, ((const struct listed *)listed)->path);
}

const struct file_entry *listing_find(const struct listing *listing, const char *path)
{
    if (listing->count == 0)
        return NULL;
    const struct listed *found =
        bsearch(path, listing->items, listing->count, sizeof *listing->items, compare_listed);
    return found ? &found->entry : NULL;
}

static int byte_rank(char byte)
{
    return byte == '\0' ? 0 : byte == '/' ? 1 : 2 + (unsigned char)byte;
}

int path_compare(const char *a, const char *b)
{
    for (; *a && *a == *b; a++)
        b++;
    return COMPARE(byte_rank(*a), byte_rank(*b));
}

char *path_join(struct arena *arena, const char *directory, const char *name)
{
    char *path = arena_new(arena, strlen(directory) + strlen(name) + 2, 1);
    char *end = stpcpy(path, directory);
    if (*directory && *name)
        *end++ = '/';
    stpcpy(end, name);
    return path;
}

bool path_clean(const char *text, const char **path, struct arena *arena, struct error *error)
{
    struct buffer clean = {.allocator = &arena->allocator};
    for (const char *part = text; *(part += strspn(part, "/"));) {
        size_t size = strcspn(part, "/");
        if (size == 2 && memcmp(part, "..", 2) == 0)
            return error_input(error, "a path cannot have '..', which may lead out of the folder");
        if (size > NAME_MAX)
            return error_input(error, "a name has at most %d bytes", NAME_MAX);
        if (size > 1 || part[0] != '.')
            buffer_printf(&clean, "%s%.*s", clean.size ? "/" : "", (int)size, part);
        part += size;
    }
    *path = buffer_text(&clean);
    return true;
}

bool path_is_own(const char *path)
{
    return strncmp(path, FILES_OWN_DIRECTORY, strlen(FILES_OWN_DIRECTORY)) == 0;
}
