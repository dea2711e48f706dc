/* Reads a folder node's store into plain facts, for the checks. It needs no running node, changes
 * nothing, and rebuilds every content from its chunks rather than trust a stored hash. */
#pragma once

#include "base/arena.h"
#include "node/core/files.h"
#include "node/folder/vector.h"
#include "node/store/digest.h"
#include "node/store/store.h"

struct inspected_content {
    uint64_t size;
    struct digest digest; /* SHA-256 of a file's bytes, or of a link's target */
    bool intact;          /* false if a chunk is missing or damaged */
};

struct inspected_version {
    struct dot dot;
    uint64_t clock;
    int64_t time_ns; /* of a write or keep, the file's mtime; of any other, when it was made */
    enum version_kind kind;
    struct inspected_content content; /* empty for a mark, and in a directory's record */
};

/* What the tree that is derived from the records makes of one of them. */
enum standing {
    STANDING_SHOWN,     /* at `path`; a deleted directory too, while it has a child to show */
    STANDING_MERGED,    /* a directory whose children are shown in another of its name */
    STANDING_OUTNAMED,  /* a file or link that lost its name to another record */
    STANDING_TOMBSTONE, /* deleted */
};

struct inspected_record {
    struct dot id;
    enum file_type type;
    uint16_t mode;
    struct dot parent; /* as recorded */
    const char *name;
    uint64_t place_clock;
    struct inspected_version *versions; /* concurrent, sorted by dot */
    size_t version_count;

    enum standing standing;
    /* The shown directory that it appears in, after merges and broken cycles, and its path. A
     * tombstone has no path. */
    struct dot shown_parent;
    const char *path;
    const struct inspected_version *shown; /* the one whose content counts; NULL if deleted */
};

struct folder_inspection {
    struct vector knowledge;
    struct inspected_record *records; /* sorted by id, without the root */
    size_t record_count;
    /* Contents that the node has yet to write to conflicts/. */
    struct inspected_content *unsaved;
    size_t unsaved_count;

    uint64_t chunk_count, chunk_bytes;
    uint64_t missing_chunks;      /* needed by a record or an unsaved copy, but absent or damaged */
    uint64_t damaged_chunks;      /* those of them that are stored */
    uint64_t unreferenced_chunks; /* stored, and needed by neither */
};

/* Everything in the result lives in the arena. An empty store gives an empty result. */
bool folder_inspect(struct store *store, struct arena *arena, struct folder_inspection *result,
                    struct error *error);
