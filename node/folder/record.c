#include "node/folder/record.h"

#include <string.h>

int stamp_compare(struct stamp a, struct stamp b)
{
    return a.clock != b.clock ? COMPARE(a.clock, b.clock) : COMPARE(a.actor, b.actor);
}

static bool outranks(const struct version *a, const struct version *b)
{
    if (a->kind != b->kind)
        return a->kind == VERSION_WRITE;
    return a->clock != b->clock ? a->clock > b->clock : dot_compare(a->dot, b->dot) > 0;
}

const struct version *record_shown(const struct record *record)
{
    const struct version *best = NULL;
    for (size_t i = 0; i < record->version_count; i++) {
        const struct version *version = &record->versions[i];
        bool is_live = version->kind == VERSION_WRITE || version->kind == VERSION_KEEP;
        if (is_live && (!best || outranks(version, best)))
            best = version;
    }
    return best;
}

uint64_t *record_saved_tags(const struct record *record)
{
    return record->versions ? (uint64_t *)(record->versions + record->version_count) : NULL;
}

struct dot *record_seen(const struct record *record)
{
    return record->versions ? (struct dot *)(record_saved_tags(record) + record->saved_tag_count)
                            : NULL;
}

size_t record_seen_count(const struct record *record)
{
    return record->versions ? (size_t)((struct dot *)record->name - record_seen(record)) : 0;
}

bool record_has_seen(const struct record *record, struct dot dot)
{
    const struct dot *seen = record_seen(record);
    for (size_t i = 0; i < record_seen_count(record); i++) {
        if (seen[i].actor == dot.actor)
            return dot.number <= seen[i].number;
    }
    return false;
}

struct version *record_version(const struct record *record, struct dot dot)
{
    for (size_t i = 0; i < record->version_count; i++) {
        if (dot_equal(record->versions[i].dot, dot))
            return &record->versions[i];
    }
    return NULL;
}

static size_t name_offset(const struct record *record)
{
    return record->versions ? (size_t)(record->name - (char *)record->versions) : 0;
}

/* Moves the record to a new block, which has this name, and a gap of `size` bytes before the last
 * `kept` of those that come before the name. Returns the gap. The caller frees the old block. */
static void *rebuild(struct allocator *allocator, struct record *record, const char *name,
                     size_t kept, size_t size)
{
    size_t before = name_offset(record) - kept, name_size = strlen(name) + 1;
    char *block = memory_resize(allocator, NULL, before + size + kept + name_size);
    if (record->versions) {
        memcpy(block, record->versions, before);
        memcpy(block + before + size, record->name - kept, kept);
    }
    record->versions = (struct version *)block;
    record->name = memcpy(block + before + size + kept, name, name_size);
    return block + before;
}

/* Makes room at a place in the block. A block has no spare bytes, since there is one for each file.
 */
static void *open_gap(struct allocator *allocator, struct record *record, const void *at,
                      size_t size)
{
    struct version *old = record->versions;
    size_t kept = old ? (size_t)(record->name - (const char *)at) : 0;
    void *gap = rebuild(allocator, record, old ? record->name : "", kept, size);
    memory_free(allocator, old);
    return gap;
}

static void close_gap(struct record *record, void *at, size_t size)
{
    const char *rest = (char *)at + size;
    memmove(at, rest, (size_t)(record->name - rest) + strlen(record->name) + 1);
    record->name -= size;
}

struct dot *record_extend_seen(struct allocator *allocator, struct record *record, size_t count)
{
    return open_gap(allocator, record, record->name, count * sizeof(struct dot));
}

static void see(struct allocator *allocator, struct record *record, struct dot dot)
{
    struct dot *at = record_seen(record), *end = at + record_seen_count(record);
    while (at < end && at->actor < dot.actor)
        at++;
    if (at < end && at->actor == dot.actor)
        at->number = MAX(at->number, dot.number);
    else
        *(struct dot *)open_gap(allocator, record, at, sizeof dot) = dot;
}

void record_add_version(struct allocator *allocator, struct record *record,
                        const struct version *version)
{
    struct version added = *version, *at = record->versions;
    for (size_t i = 0; i < record->version_count && dot_compare(at->dot, added.dot) < 0; i++)
        at++;
    *(struct version *)open_gap(allocator, record, at, sizeof added) = added;
    record->version_count++;
    see(allocator, record, added.dot);
}

void record_remove_version(struct record *record, size_t index)
{
    close_gap(record, record->versions + index, sizeof *record->versions);
    record->version_count--;
}

void record_set_place(struct allocator *allocator, struct record *record, struct dot parent,
                      const char *name, struct stamp stamp)
{
    struct version *old = record->versions;
    rebuild(allocator, record, name, 0, 0);
    memory_free(allocator, old);
    record->parent = parent;
    record->place_stamp = stamp;
}

bool record_note_saved(struct allocator *allocator, struct record *record, uint64_t tag)
{
    for (size_t i = 0; i < record->saved_tag_count; i++) {
        if (record_saved_tags(record)[i] == tag)
            return true;
    }
    if (record->saved_tag_count == RECORD_MAX_SAVED_TAGS)
        close_gap(record, record_saved_tags(record) + --record->saved_tag_count, sizeof tag);
    *(uint64_t *)open_gap(allocator, record, record_saved_tags(record), sizeof tag) = tag;
    record->saved_tag_count++;
    return false;
}

void record_join(struct allocator *allocator, struct record *into, const struct record *from)
{
    for (size_t i = into->version_count; i-- > 0;) {
        struct dot dot = into->versions[i].dot;
        if (record_has_seen(from, dot) && !record_version(from, dot))
            record_remove_version(into, i);
    }
    for (size_t i = 0; i < from->version_count; i++) {
        if (!record_has_seen(into, from->versions[i].dot))
            record_add_version(allocator, into, &from->versions[i]);
    }
    for (size_t i = 0; i < record_seen_count(from); i++)
        see(allocator, into, record_seen(from)[i]);

    if (stamp_compare(from->place_stamp, into->place_stamp) > 0)
        record_set_place(allocator, into, from->parent, from->name, from->place_stamp);
    if (stamp_compare(from->mode_stamp, into->mode_stamp) > 0) {
        into->mode = from->mode;
        into->mode_stamp = from->mode_stamp;
    }
}

void record_copy(struct allocator *allocator, struct record *to, const struct record *from)
{
    *to = *from;
    rebuild(allocator, to, from->name, 0, 0);
}

void record_free(struct allocator *allocator, struct record *record)
{
    memory_free(allocator, record->versions);
    *record = (struct record){.id = record->id};
}

bool record_name_is_reserved(const char *name)
{
    return strncmp(name, FILES_OWN_DIRECTORY, strlen(FILES_OWN_DIRECTORY)) == 0;
}
