/* A record is the replicated state of one file or directory, and joining two is pure: the result
 * depends neither on order nor on repetition.
 *
 * Its content is a set of concurrent versions. A version leaves the set only when a record that
 * has seen it no longer holds it, so no conflict can pass unnoticed. Its place and its mode are
 * separate, and the later stamp wins each, so a rename and an edit both apply. */
#pragma once

#include "node/core/files.h"
#include "node/folder/dot.h"
#include "node/store/chunks.h"

enum {
    RECORD_MAX_SAVED_TAGS = 8
};

/* The paper's order (1): a Lamport clock, and the actor to break ties. */
struct stamp {
    uint64_t clock, actor;
};

struct version {
    struct dot dot;
    uint64_t clock;
    int64_t time_ns; /* of a write or keep, the file's mtime; of any other, when it was made */
    struct content content;
    uint8_t kind; /* enum version_kind */
    bool saved;   /* this node's own note: it has made the conflict copy */
};

/* The parts whose size varies share one block: the versions, the saved tags, the seen dots and the
 * name. So a pointer into a record lasts only until the record next changes. */
struct record {
    struct dot id;
    struct dot parent;
    struct stamp place_stamp, mode_stamp;
    struct version *versions; /* sorted by dot; the start of the block */
    char *name;
    uint32_t version_count;
    uint16_t mode;
    uint8_t type; /* enum file_type; it never changes */
    uint8_t saved_tag_count;
};

int stamp_compare(struct stamp a, struct stamp b);

/* The version whose content counts, or NULL if the record is a tombstone. */
const struct version *record_shown(const struct record *record);
bool record_has_seen(const struct record *record, struct dot dot);
struct version *record_version(const struct record *record, struct dot dot);
/* Each actor's last version of this record, sorted. */
struct dot *record_seen(const struct record *record);
size_t record_seen_count(const struct record *record);
/* This node's own note: how the digests start of the last few contents that it saved. */
uint64_t *record_saved_tags(const struct record *record);

void record_add_version(struct allocator *allocator, struct record *record,
                        const struct version *version);
/* Later versions move down by one. The record has still seen it. */
void record_remove_version(struct record *record, size_t index);
void record_set_place(struct allocator *allocator, struct record *record, struct dot parent,
                      const char *name, struct stamp stamp);

/* Adds `count` seen dots at the end, for the caller to fill in. */
struct dot *record_extend_seen(struct allocator *allocator, struct record *record, size_t count);

/* Notes that a conflict copy of this content has been made, and returns whether one had been. */
bool record_note_saved(struct allocator *allocator, struct record *record, uint64_t tag);

/* Both must have the same id and type. */
void record_join(struct allocator *allocator, struct record *into, const struct record *from);
void record_copy(struct allocator *allocator, struct record *to, const struct record *from);
void record_free(struct allocator *allocator, struct record *record);

/* Names in the folder's root that start like FILES_OWN_DIRECTORY are the node's own. */
bool record_name_is_reserved(const char *name);
