#include "node/chunk/client/client.h"

#include "proto/message.h"

enum {
    MOST_CACHED = 16384
};

struct cached_path {
    struct table_link by_path;
    struct list replies; /* never empty */
    struct buffer path;
};

struct cached_reply {
    struct table_link by_key;
    struct list link, path_link;
    struct cached_path *of;
    struct buffer reply;
    uint64_t draft, index;
    int64_t expiry_ns, lease_end_ns;
};

static uint64_t index_of(const Chunk__Ask *ask)
{
    return ask->is_last ? NO_INDEX : ask->index;
}

static uint64_t hash_key(const Chunk__Ask *ask)
{
    return HASH(hash_bytes(0, ask->path.data, ask->path.len), ask->file, index_of(ask));
}

static struct cached_reply *find(const struct chunk_client *client, const Chunk__Ask *ask)
{
    TABLE_EACH (cached, &client->cache, hash_key(ask), struct cached_reply, by_key) {
        if (cached->draft == ask->file && cached->index == index_of(ask) &&
            bytes_compare(buffer_bytes(&cached->of->path), message_bytes(ask->path)) == 0)
            return cached;
    }
    return NULL;
}

static struct cached_path *find_path(const struct chunk_client *client, struct bytes path)
{
    TABLE_EACH (cached, &client->cached_paths, hash_bytes(0, path.data, path.size),
                struct cached_path, by_path) {
        if (bytes_compare(buffer_bytes(&cached->path), path) == 0)
            return cached;
    }
    return NULL;
}

static struct cached_path *claim_path(struct chunk_client *client, struct bytes path)
{
    struct cached_path *cached = find_path(client, path);
    if (cached)
        return cached;
    cached = NEW(client->party.allocator, struct cached_path);
    cached->path.allocator = client->party.allocator;
    buffer_append(&cached->path, path.data, path.size);
    list_init(&cached->replies);
    table_insert(&client->cached_paths, &cached->by_path, hash_bytes(0, path.data, path.size));
    return cached;
}

static void discard(struct chunk_client *client, struct cached_reply *cached)
{
    table_remove(&client->cache, &cached->by_key);
    list_remove(&cached->link);
    list_remove(&cached->path_link);
    if (list_empty(&cached->of->replies)) {
        table_remove(&client->cached_paths, &cached->of->by_path);
        buffer_free(&cached->of->path);
        memory_free(client->party.allocator, cached->of);
    }
    buffer_free(&cached->reply);
    memory_free(client->party.allocator, cached);
}

void locations_forget(struct chunk_client *client, const Chunk__Ask *ask)
{
    struct cached_reply *cached = find(client, ask);
    if (cached)
        discard(client, cached);
}

void locations_forget_path(struct chunk_client *client, const struct bytes *path)
{
    if (!path) {
        LIST_EACH (cached, &client->cached, struct cached_reply, link)
            discard(client, cached);
        return;
    }
    for (struct cached_path *cached; (cached = find_path(client, *path));)
        discard(client, LIST_FIRST(&cached->replies, struct cached_reply, path_link));
}

void locations_keep(struct chunk_client *client, const Chunk__Ask *ask, const Chunk__Reply *reply)
{
    struct party *party = &client->party;
    locations_forget(client, ask);
    /* A refusal would answer its own retry for ever. A group's blocks last until the repair. */
    if (reply->refusal || !reply->location || reply->location->n_servers == 0)
        return;
    if (client->cache.count == MOST_CACHED)
        discard(client, LIST_FIRST(&client->cached, struct cached_reply, link));
    struct cached_reply *cached = NEW(party->allocator, struct cached_reply);
    *cached = (struct cached_reply){
        .of = claim_path(client, message_bytes(ask->path)),
        .reply.allocator = party->allocator,
        .draft = ask->file,
        .index = index_of(ask),
        .expiry_ns = party->now_ns + party->options[CHUNK_LOCATION_TTL],
        .lease_end_ns =
            reply->location->is_leased ? party->now_ns + party->options[CHUNK_LEASE] : 0,
    };
    list_append(&cached->of->replies, &cached->path_link);
    Chunk__Reply kept = *reply;
    kept.id = 0;
    message_pack(&cached->reply, &kept.base);
    table_insert(&client->cache, &cached->by_key, hash_key(ask));
    list_append(&client->cached, &cached->link);
}

const Chunk__Reply *locations_find(struct chunk_client *client, const Chunk__Ask *ask,
                                   struct arena *arena)
{
    const struct party *party = &client->party;
    const struct cached_reply *cached = find(client, ask);
    /* Only a primary can tell by itself whether it is still the right one to ask. */
    bool needs_lease =
        ask->kind == CHUNK__ASK__KIND__LEASE || party->options[CHUNK_READS] == READS_LINEARIZABLE;
    if (!cached || party->now_ns >= cached->expiry_ns ||
        (needs_lease && party->now_ns >= cached->lease_end_ns))
        return NULL;
    return message_unpack(&chunk__reply__descriptor, buffer_bytes(&cached->reply), arena);
}

uint64_t locations_fingerprint(const struct chunk_client *client)
{
    int64_t now_ns = client->party.now_ns;
    uint64_t sum = 0;
    LIST_EACH (cached, &client->cached, struct cached_reply, link) {
        if (now_ns < cached->expiry_ns)
            sum += hash_bytes(HASH(cached->by_key.hash, (uint64_t)cached->expiry_ns,
                                   (uint64_t)cached->lease_end_ns),
                              cached->reply.data, cached->reply.size);
    }
    return sum;
}
