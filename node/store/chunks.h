/* Chunks by SHA-256, with reference counts, in three tables of a store.
 *
 * A content is a tree of chunks. Level 0 holds a file's bytes; a chunk of a higher level is an
 * index, which lists chunks one level down. An index is stored only after all that it lists, so
 * whoever has a root has the whole content, and a small change shares all but one path.
 *
 * A chunk that nothing refers to is loose, and stays until a sweep. That is what lets a broken
 * transfer resume, and a file that was deleted and written again cost nothing. */
#pragma once

#include "base/array.h"
#include "node/store/digest.h"
#include "node/store/store.h"

enum {
    CHUNKS_FIRST_TABLE = 5, /* and the two after it */
    CHUNKS_PIECES_TABLE,
    CHUNK_MAX_LEVEL = 16,
    CHUNK_KEY_BYTES = DIGEST_BYTES + 1,
    INDEX_ROW_BYTES = DIGEST_BYTES + 8,
};

/* Names a chunk, and with it all the bytes beneath. Zeroed, it is the empty content. It is
 * packed because a folder keeps one in memory for each file. */
struct __attribute__((packed)) content {
    uint64_t size;
    struct digest digest;
    uint8_t level;
};

struct chunk_key {
    uint8_t bytes[CHUNK_KEY_BYTES];
};

struct loose_chunk {
    uint8_t key[CHUNK_KEY_BYTES];
    bool awaited; /* a transfer or a read put it here, and may yet attach it */
    int64_t since_ns;
};

struct chunks {
    struct store *store;
    struct allocator *allocator;
    int64_t now_ns; /* the owner keeps this at the wall clock */

    uint64_t count, stored_bytes, next_piece;
    bool totals_changed;
    bool has_loose;                     /* whether a sweep could find anything */
    ARRAY(struct loose_chunk) loosened; /* most are attached before chunks_save must note them */

    /* See chunk_damage.h. */
    ARRAY(struct chunk_key) damaged;
    uint64_t found_damaged_count;
    bool has_leak;
};

bool content_equal(const struct content *a, const struct content *b);
void content_key(const struct content *content, uint8_t key[CHUNK_KEY_BYTES]);
/* The chunk that row `row` of an index lists. */
struct content content_child(struct bytes index, uint8_t index_level, size_t row);
/* Whether these bytes are that chunk, and a well-formed one. */
bool content_is_index(const struct content *content, struct bytes index);

void chunks_open(struct chunks *chunks, struct store *store, struct allocator *allocator);
/* Call before each commit. */
void chunks_save(struct chunks *chunks);
void chunks_close(struct chunks *chunks);
/* Sets the count and the stored bytes from the rows themselves, for a reader that checks. */
void chunks_recount(struct chunks *chunks);

/* Whether the whole content is here. If it is loose, it now counts as awaited. */
bool chunks_claim(struct chunks *chunks, const struct content *content);
/* Stores bytes at level 0, unless they are here already, and sound. */
struct content chunks_put(struct chunks *chunks, struct bytes data);
/* False, and nothing is stored, if a chunk that the index lists is absent. */
bool chunks_put_index(struct chunks *chunks, const struct content *content, struct bytes index);
/* Appends one chunk's own bytes. False if it is absent or fails its checksum. */
bool chunks_read(struct chunks *chunks, const uint8_t key[CHUNK_KEY_BYTES], struct buffer *to);

/* The key of the row that a chunk's bytes start in, for a test to damage. False if it is absent. */
bool chunks_first_piece(struct chunks *chunks, const uint8_t key[CHUNK_KEY_BYTES],
                        uint8_t piece[8]);

void chunks_retain(struct chunks *chunks, const struct content *content);
void chunks_release(struct chunks *chunks, const struct content *content);
/* Says that nothing awaits this chunk any more. */
void chunks_abandon(struct chunks *chunks, const struct content *content);

/* Removes the damaged chunks that nothing refers to. */
void chunks_drop_damaged(struct chunks *chunks);
/* Removes the chunks that have been loose since before these times: one for those that were
 * released, one for those that are awaited. Returns whether it stopped early, with more to do. */
bool chunks_sweep(struct chunks *chunks, int64_t released_before_ns, int64_t awaited_before_ns);
