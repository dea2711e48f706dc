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

bool record_has_seen(const struct record *record, struct dot dot)
{
    for (size_t i = 0; i < record->seen_count; i++) {
        if (record->seen[i].actor == dot.actor)
            return dot.number <= record->seen[i].number;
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

/* These arrays are exact in size, since nearly all hold one item and there is one for each file. */
static void *insert_at(struct allocator *allocator, void *items, uint32_t *count, size_t index,
                       const void *item, size_t item_size)
{
    char *grown = memory_resize(allocator, items, (*count + 1) * item_size);
    char *slot = grown + index * item_size;
    memmove(slot + item_size, slot, (*count - index) * item_size);
    memcpy(slot, item, item_size);
    (*count)++;
    return grown;
}

static void see(struct allocator *allocator, struct record *record, struct dot dot)
{
    size_t at = 0;
    while (at < record->seen_count && record->seen[at].actor < dot.actor)
        at++;
    if (at < record->seen_count && record->seen[at].actor == dot.actor)
        record->seen[at].number = MAX(record->seen[at].number, dot.number);
    else
        record->seen =
            insert_at(allocator, record->seen, &record->seen_count, at, &dot, sizeof dot);
}

void record_add_version(struct allocator *allocator, struct record *record,
                        const struct version *version)
{
    size_t at = 0;
    while (at < record->version_count && dot_compare(record->versions[at].dot, version->dot) < 0)
        at++;
    record->versions = insert_at(allocator, record->versions, &record->version_count, at, version,
                                 sizeof *version);
    see(allocator, record, version->dot);
}

void record_remove_version(struct record *record, size_t index)
{
    record->version_count--;
    memmove(record->versions + index, record->versions + index + 1,
            (record->version_count - index) * sizeof *record->versions);
}

void record_set_place(struct allocator *allocator, struct record *record, struct dot parent,
                      const char *name, struct stamp stamp)
{
    char *copy = memory_copy_text(allocator, name);
    memory_free(allocator, record->name);
    record->name = copy;
    record->parent = parent;
    record->place_stamp = stamp;
}

bool record_note_saved(struct allocator *allocator, struct record *record, uint64_t tag)
{
    uint32_t count = record->saved_tag_count;
    for (size_t i = 0; i < count; i++) {
        if (record->saved_tags[i] == tag)
            return true;
    }
    record->saved_tags = insert_at(allocator, record->saved_tags, &count, 0, &tag, sizeof tag);
    record->saved_tag_count = (uint8_t)MIN(count, RECORD_MAX_SAVED_TAGS);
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
    for (size_t i = 0; i < from->seen_count; i++)
        see(allocator, into, from->seen[i]);

    if (stamp_compare(from->place_stamp, into->place_stamp) > 0)
        record_set_place(allocator, into, from->parent, from->name, from->place_stamp);
    if (stamp_compare(from->mode_stamp, into->mode_stamp) > 0) {
        into->mode = from->mode;
        into->mode_stamp = from->mode_stamp;
    }
}

static void *copy_items(struct allocator *allocator, const void *items, size_t size)
{
    return size ? memcpy(memory_resize(allocator, NULL, size), items, size) : NULL;
}

void record_copy(struct allocator *allocator, struct record *to, const struct record *from)
{
    *to = *from;
    to->name = memory_copy_text(allocator, from->name);
    to->versions =
        copy_items(allocator, from->versions, from->version_count * sizeof *to->versions);
    to->seen = copy_items(allocator, from->seen, from->seen_count * sizeof *to->seen);
    to->saved_tags =
        copy_items(allocator, from->saved_tags, from->saved_tag_count * sizeof *to->saved_tags);
}

void record_free(struct allocator *allocator, struct record *record)
{
    memory_free(allocator, record->name);
    memory_free(allocator, record->versions);
    memory_free(allocator, record->seen);
    memory_free(allocator, record->saved_tags);
    *record = (struct record){.id = record->id};
}

bool record_name_is_reserved(const char *name)
{
    return strncmp(name, FILES_OWN_DIRECTORY, strlen(FILES_OWN_DIRECTORY)) == 0;
}
