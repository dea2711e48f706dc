#include "harness/chunk/order/extents.h"

#include <string.h>

#include "node/store/digest.h"

enum {
    MOST_NODES = 4 << 20, /* about 400 MiB */
    BLOCK_BYTES = 4096,
};

struct extent_node {
    struct table_link link;
    struct extent extent;
    extents_id id, left, right;
    uint64_t length; /* where its last extent ends */
};

struct known_digest {
    struct table_link link;
    extents_id content;
    uint64_t offset, size;
    struct digest digest;
};

void extents_init(struct extents_store *store, uint64_t hashable_bytes, struct arena *arena)
{
    *store = (struct extents_store){.arena = arena,
                                    .by_shape.allocator = &arena->allocator,
                                    .digests.allocator = &arena->allocator,
                                    .hashable_bytes = hashable_bytes};
}

static const struct extent_node *node_at(const struct extents_store *store, extents_id content)
{
    return store->nodes.items[content - 1];
}

uint64_t extents_length(const struct extents_store *store, extents_id content)
{
    return content ? node_at(store, content)->length : 0;
}

/* Writing */

static extents_id intern(struct extents_store *store, extents_id left, struct extent extent,
                         extents_id right)
{
    uint64_t hash = hash_u64(hash_u64(extent.start, extent.end), (uint64_t)left << 32 | right);
    hash = hash_u64(hash, extent.source ? extent.source->call_index : 0);
    TABLE_EACH (node, &store->by_shape, hash, struct extent_node, link) {
        if (node->left == left && node->right == right && node->extent.start == extent.start &&
            node->extent.end == extent.end && node->extent.source == extent.source &&
            node->extent.from == extent.from)
            return node->id;
    }
    struct extent_node *node = arena_new(store->arena, 1, sizeof *node);
    *ARRAY_ADD(&store->arena->allocator, &store->nodes) = node;
    *node = (struct extent_node){.extent = extent,
                                 .id = (extents_id)store->nodes.count,
                                 .left = left,
                                 .right = right,
                                 .length = right ? extents_length(store, right) : extent.end};
    table_insert(&store->by_shape, &node->link, hash);
    store->is_exhausted |= store->nodes.count > MOST_NODES;
    return node->id;
}

static uint64_t priority_of(const struct extent *extent)
{
    return hash_u64(1, extent->start);
}

static extents_id join(struct extents_store *store, extents_id left, struct extent middle,
                       extents_id right)
{
    const struct extent_node *before = left ? node_at(store, left) : NULL;
    const struct extent_node *after = right ? node_at(store, right) : NULL;
    uint64_t rival = MAX(priority_of(&middle), after ? priority_of(&after->extent) : 0);
    if (before && priority_of(&before->extent) > rival)
        return intern(store, before->left, before->extent,
                      join(store, before->right, middle, right));
    if (after && priority_of(&after->extent) > priority_of(&middle))
        return intern(store, join(store, left, middle, after->left), after->extent, after->right);
    return intern(store, left, middle, right);
}

static extents_id part_before(struct extents_store *store, extents_id content, uint64_t offset)
{
    if (offset >= extents_length(store, content))
        return content;
    const struct extent_node *node = node_at(store, content);
    if (offset <= node->extent.start)
        return part_before(store, node->left, offset);
    struct extent kept = node->extent;
    kept.end = MIN(kept.end, offset);
    return join(store, node->left, kept, part_before(store, node->right, offset));
}

static extents_id part_from(struct extents_store *store, extents_id content, uint64_t offset)
{
    if (offset >= extents_length(store, content))
        return 0;
    const struct extent_node *node = node_at(store, content);
    if (offset >= node->extent.end)
        return part_from(store, node->right, offset);
    struct extent kept = node->extent;
    kept.start = MAX(kept.start, offset);
    kept.from += kept.source ? kept.start - node->extent.start : 0;
    return join(store, part_from(store, node->left, offset), kept, node->right);
}

extents_id extents_put(struct extents_store *store, extents_id content, struct extent extent)
{
    uint64_t length = extents_length(store, content);
    if (extent.start == extent.end)
        return content;
    if (extent.start > length)
        content = join(store, content, (struct extent){.start = length, .end = extent.start}, 0);
    extents_id before = part_before(store, content, extent.start);
    return join(store, before, extent, part_from(store, content, extent.end));
}

/* Reading */

void extents_read(const struct extents_store *store, extents_id content, uint64_t offset,
                  uint8_t *to, size_t size)
{
    if (!content)
        return;
    const struct extent_node *node = node_at(store, content);
    const struct extent *extent = &node->extent;
    uint64_t start = MAX(offset, extent->start), end = MIN(offset + size, extent->end);
    if (offset < extent->start)
        extents_read(store, node->left, offset, to, size);
    if (offset + size > extent->end)
        extents_read(store, node->right, offset, to, size);
    if (start < end && extent->source)
        call_content(extent->source->call, extent->from + (start - extent->start),
                     to + (start - offset), end - start);
    else if (start < end)
        memset(to + (start - offset), 0, end - start);
}

static bool has_data(const struct extents_store *store, extents_id content,
                     const struct sight *sight)
{
    uint8_t block[BLOCK_BYTES];
    for (uint64_t done = 0; done < sight->size; done += sizeof block) {
        size_t size = MIN(sizeof block, sight->size - done);
        extents_read(store, content, sight->offset + done, block, size);
        if (memcmp(block, sight->data + done, size) != 0)
            return false;
    }
    return true;
}

/* NULL if that would pass the bound. */
static const struct digest *digest_range(struct extents_store *store, extents_id content,
                                         uint64_t offset, uint64_t size)
{
    uint64_t hash = hash_u64(hash_u64(content, offset), size);
    TABLE_EACH (known, &store->digests, hash, struct known_digest, link) {
        if (known->content == content && known->offset == offset && known->size == size)
            return &known->digest;
    }
    store->is_exhausted |= size > store->hashable_bytes || store->digests.count > MOST_NODES;
    if (store->is_exhausted)
        return NULL;
    store->hashable_bytes -= size;
    struct digester digester;
    digester_init(&digester);
    uint8_t block[BLOCK_BYTES];
    for (uint64_t done = 0; done < size; done += sizeof block) {
        size_t part = MIN(sizeof block, size - done);
        extents_read(store, content, offset + done, block, part);
        digester_add(&digester, bytes_of(block, part));
    }
    struct known_digest *known = arena_new(store->arena, 1, sizeof *known);
    *known = (struct known_digest){
        .content = content, .offset = offset, .size = size, .digest = digester_finish(&digester)};
    table_insert(&store->digests, &known->link, hash);
    return &known->digest;
}

bool extents_match(struct extents_store *store, extents_id content, const struct sight *sight)
{
    uint64_t length = extents_length(store, content), end = sight->offset + sight->size;
    if (sight->is_end && length > end)
        return false;
    if (sight->size == 0)
        return true;
    if (length < end)
        return false;
    if (sight->data)
        return has_data(store, content, sight);
    const struct digest *digest = digest_range(store, content, sight->offset, sight->size);
    return digest && memcmp(digest->bytes, sight->digest, DIGEST_BYTES) == 0;
}
