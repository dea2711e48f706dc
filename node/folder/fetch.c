#include "node/folder/fetch.h"

#include <string.h>

#include "node/core/planted.h"
#include "node/folder/state.h"
#include "node/store/chunker.h"
#include "proto/message.h"

/* Once a peer has answered no request for this long, others are asked for the same chunks. */
#define PATIENCE_NS (5 * SECOND)

enum {
    WINDOW_BYTES = 32 << 20,
    /* A content up to this size has a second window, so as not to wait for a larger one to end. */
    MODEST_BYTES = 4 << 20,
    OPEN_PARTS = 32,
};

struct request {
    uint8_t key[CHUNK_KEY_BYTES];
    struct table_link by_key;
    struct list link;
    struct peer *peer;
    uint64_t bytes;
    bool is_answered;
    struct buffer index; /* an index cannot be stored until its children are */
};

/* What one call of fetch_advance works with. */
struct walk {
    struct folder *folder;
    struct peer *peer;
    uint64_t window_bytes;
};

static uint64_t key_hash(const uint8_t *key)
{
    return bytes_get_u64(key);
}

static struct request *find_by_key(struct folder *folder, const struct peer *peer,
                                   const uint8_t *key)
{
    TABLE_EACH (request, &folder->fetcher.requests, key_hash(key), struct request, by_key) {
        if (request->peer == peer && memcmp(request->key, key, CHUNK_KEY_BYTES) == 0)
            return request;
    }
    return NULL;
}

/* A request for it to any peer that is still answering. */
static struct request *find_hopeful(struct folder *folder, const uint8_t *key)
{
    TABLE_EACH (request, &folder->fetcher.requests, key_hash(key), struct request, by_key) {
        if (memcmp(request->key, key, CHUNK_KEY_BYTES) == 0 &&
            !folder_is_due(folder, request->peer->orders.silent_since_ns + PATIENCE_NS))
            return request;
    }
    return NULL;
}

static struct request *find_request(const struct walk *walk, const struct content *content)
{
    uint8_t key[CHUNK_KEY_BYTES];
    content_key(content, key);
    struct request *own = find_by_key(walk->folder, walk->peer, key);
    return own ? own : find_hopeful(walk->folder, key);
}

static void free_request(struct folder *folder, struct request *request)
{
    table_remove(&folder->fetcher.requests, &request->by_key);
    list_remove(&request->link);
    buffer_free(&request->index);
    memory_free(folder->allocator, request);
}

static void order(struct folder *folder, struct peer *peer, const uint8_t *key, uint64_t bytes)
{
    struct request *request = NEW(folder->allocator, struct request);
    *request = (struct request){.peer = peer, .bytes = bytes, .index.allocator = folder->allocator};
    memcpy(request->key, key, CHUNK_KEY_BYTES);
    table_insert(&folder->fetcher.requests, &request->by_key, key_hash(key));
    list_append(&peer->orders.open, &request->link);
    peer->orders.open_bytes += bytes;
    if (peer->orders.open_count++ == 0)
        peer->orders.silent_since_ns = folder->now_ns;
    buffer_append(&peer->orders.unsent_keys, key, CHUNK_KEY_BYTES);
}

/* Says whether the whole of a chunk is stored, and asks for it if no one has. */
static enum fetch_result want(const struct walk *walk, const struct content *content)
{
    struct folder *folder = walk->folder;
    struct request *request = find_request(walk, content);
    if (request && !request->is_answered)
        return FETCH_WAITING;
    if (chunks_claim(&folder->chunks, content))
        return FETCH_DONE;
    if (request && request->peer == walk->peer)
        return FETCH_REFUSED;
    if (request) {
        folder_wake(folder, 0); /* another peer refused it; ours is asked in the next round */
        return FETCH_WAITING;
    }
    uint8_t key[CHUNK_KEY_BYTES];
    content_key(content, key);
    order(folder, walk->peer, key, content->level == 0 ? content->size : 0);
    return FETCH_WAITING;
}

void fetch_again(struct folder *folder, struct peer *peer, const uint8_t key[CHUNK_KEY_BYTES])
{
    if (!find_by_key(folder, peer, key) && !find_hopeful(folder, key))
        order(folder, peer, key, 0);
}

bool fetch_is_awaited(struct folder *folder, const uint8_t key[CHUNK_KEY_BYTES])
{
    return find_hopeful(folder, key) != NULL;
}

static size_t row_count(const struct fetch *fetch)
{
    return fetch->index.size / INDEX_ROW_BYTES;
}

static struct content row_at(const struct fetch *fetch, size_t row)
{
    return content_child(buffer_bytes(&fetch->index), fetch->content.level, row);
}

static enum fetch_result advance_leaves(const struct walk *walk, struct fetch *fetch)
{
    for (;;) {
        while (fetch->asked_rows < row_count(fetch) &&
               walk->peer->orders.open_bytes < walk->window_bytes) {
            struct content leaf = row_at(fetch, fetch->asked_rows++);
            want(walk, &leaf);
        }
        if (fetch->stored_rows == fetch->asked_rows)
            return fetch->stored_rows == row_count(fetch) ? FETCH_DONE : FETCH_WAITING;
        struct content leaf = row_at(fetch, fetch->stored_rows);
        enum fetch_result result = want(walk, &leaf);
        if (result != FETCH_DONE)
            return result;
        fetch->stored_rows++;
    }
}

static enum fetch_result advance(const struct walk *walk, struct fetch *fetch);

static enum fetch_result advance_parts(const struct walk *walk, struct fetch *fetch)
{
    size_t open_count = 0;
    for (struct fetch **at = &fetch->first_part; open_count < OPEN_PARTS;) {
        if (!*at && fetch->asked_rows == row_count(fetch))
            break;
        if (!*at) {
            *at = NEW(walk->folder->allocator, struct fetch);
            (*at)->content = row_at(fetch, fetch->asked_rows++);
        }
        struct fetch *part = *at;
        enum fetch_result result = advance(walk, part);
        if (result == FETCH_REFUSED)
            return result;
        if (result == FETCH_WAITING) {
            at = &part->next_part;
            open_count++;
            continue;
        }
        *at = part->next_part;
        fetch_stop(walk->folder, part, false);
        memory_free(walk->folder->allocator, part);
    }
    return open_count == 0 ? FETCH_DONE : FETCH_WAITING;
}

static enum fetch_result advance(const struct walk *walk, struct fetch *fetch)
{
    struct folder *folder = walk->folder;
    if (fetch->index.size == 0) {
        struct request *request = find_request(walk, &fetch->content);
        if (!request || request->index.size == 0 ||
            !content_is_index(&fetch->content, buffer_bytes(&request->index)))
            return want(walk, &fetch->content);
        fetch->index.allocator = folder->allocator;
        buffer_append(&fetch->index, request->index.data, request->index.size);
    }
    enum fetch_result result =
        fetch->content.level == 1 ? advance_leaves(walk, fetch) : advance_parts(walk, fetch);
    if (result != FETCH_DONE ||
        chunks_put_index(&folder->chunks, &fetch->content, buffer_bytes(&fetch->index)) ||
        PLANTED("chunk-collected-in-flight"))
        return result;
    /* A part that was stored has been swept since. */
    fetch->asked_rows = fetch->stored_rows = 0;
    folder_wake(folder, 0);
    return FETCH_WAITING;
}

enum fetch_result fetch_advance(struct folder *folder, struct peer *peer, struct fetch *fetch,
                                const struct content *content)
{
    if (!content_equal(&fetch->content, content)) {
        fetch_stop(folder, fetch, true);
        fetch->content = *content;
    }
    struct walk walk = {folder, peer,
                        content->size <= MODEST_BYTES ? 2 * WINDOW_BYTES : WINDOW_BYTES};
    enum fetch_result result = advance(&walk, fetch);
    if (result != FETCH_WAITING)
        fetch_stop(folder, fetch, result == FETCH_REFUSED);
    return result;
}

enum fetch_result fetch_parts(struct folder *folder, struct peer *peer, struct fetch *fetch)
{
    return advance_parts(&(struct walk){folder, peer, WINDOW_BYTES}, fetch);
}

void fetch_stop(struct folder *folder, struct fetch *fetch, bool abandon)
{
    for (size_t row = 0; abandon && row < fetch->asked_rows; row++) {
        struct content child = row_at(fetch, row);
        chunks_abandon(&folder->chunks, &child);
    }
    for (struct fetch *part = fetch->first_part, *next; part; part = next) {
        next = part->next_part;
        fetch_stop(folder, part, abandon);
        memory_free(folder->allocator, part);
    }
    buffer_free(&fetch->index);
    *fetch = (struct fetch){0};
}

void fetch_end_round(struct folder *folder)
{
    LIST_EACH (request, &folder->fetcher.answered, struct request, link)
        free_request(folder, request);
}

bool fetch_receive(struct folder *folder, struct peer *peer, const Folder__Chunk *chunk,
                   struct error *error)
{
    struct request *request =
        chunk->key.len == CHUNK_KEY_BYTES ? find_by_key(folder, peer, chunk->key.data) : NULL;
    if (!request || request->is_answered)
        return error_set(error, "it sent a chunk that was not asked for");
    if (chunk->data.len > CHUNK_MAX_BYTES)
        return error_set(error, "it sent a chunk of %zu bytes", chunk->data.len);
    request->is_answered = true;
    peer->orders.open_bytes -= request->bytes;
    peer->orders.open_count--;
    peer->orders.silent_since_ns = folder->now_ns;
    list_append(&folder->fetcher.answered, &request->link);
    /* Bytes that are wrong are stored under their own digest, and so count as a refusal. */
    if (request->key[DIGEST_BYTES] == 0) {
        chunks_put(&folder->chunks, message_bytes(chunk->data));
    } else {
        chunk_damage_mend(&folder->chunks, request->key, message_bytes(chunk->data));
        buffer_append(&request->index, chunk->data.data, chunk->data.len);
    }
    return true;
}

void fetch_disconnected(struct folder *folder, struct peer *peer)
{
    LIST_EACH (request, &peer->orders.open, struct request, link)
        free_request(folder, request);
    peer->orders.open_bytes = peer->orders.open_count = 0;
    buffer_free(&peer->orders.unsent_keys);
}

void fetch_init(struct folder *folder)
{
    folder->fetcher.requests.allocator = folder->allocator;
    list_init(&folder->fetcher.answered);
    for (size_t i = 0; i < folder->config->peer_count; i++) {
        list_init(&folder->peers[i].orders.open);
        folder->peers[i].orders.unsent_keys.allocator = folder->allocator;
    }
}

void fetch_free(struct folder *folder)
{
    fetch_end_round(folder);
    table_free(&folder->fetcher.requests);
}
