#include "node/cache/lines.h"

enum {
    SPARE_STATE_BYTES = 1024 /* a spare line keeps no larger buffer */
};

void cache_lines_init(struct cache_lines *lines, struct allocator *allocator)
{
    *lines = (struct cache_lines){.allocator = allocator, .by_key.allocator = allocator};
    list_init(&lines->all);
    list_init(&lines->spare);
}

void cache_lines_free(struct cache_lines *lines)
{
    list_splice(&lines->all, &lines->spare);
    LIST_EACH (line, &lines->all, struct cache_line, link) {
        buffer_free(&line->state);
        buffer_free(&line->key_room);
        memory_free(lines->allocator, line);
    }
    table_free(&lines->by_key);
}

struct cache_line *cache_lines_get(struct cache_lines *lines, struct bytes key)
{
    uint64_t hash = hash_bytes(0, key.data, key.size);
    TABLE_EACH (found, &lines->by_key, hash, struct cache_line, by_key) {
        if (bytes_compare(found->key, key) == 0)
            return found;
    }
    struct cache_line *line = LIST_FIRST(&lines->spare, struct cache_line, link);
    if (!line) {
        line = NEW(lines->allocator, struct cache_line);
        line->state.allocator = line->key_room.allocator = lines->allocator;
        list_init(&line->claims);
    }
    line->key_room.size = 0;
    buffer_append(&line->key_room, key.data, key.size);
    line->key = buffer_bytes(&line->key_room);
    list_append(&lines->all, &line->link);
    table_insert(&lines->by_key, &line->by_key, hash);
    return line;
}

void cache_lines_release(struct cache_lines *lines, struct cache_line *line)
{
    if (line->is_held || !list_empty(&line->claims))
        return;
    line->is_known = false;
    line->state.size = 0;
    if (line->state.capacity > SPARE_STATE_BYTES)
        buffer_free(&line->state);
    if (line->ranking)
        return;
    line->note = 0;
    table_remove(&lines->by_key, &line->by_key);
    list_append(&lines->spare, &line->link);
}

void ranking_remove(struct cache_line *line)
{
    if (line->ranking)
        line->ranking->count--;
    line->ranking = NULL;
    list_remove(&line->rank);
}

static void put_before(struct ranking *ranking, struct cache_line *line, struct list *next)
{
    list_append(next, &line->rank);
    line->ranking = ranking;
    ranking->count++;
}

void ranking_put_newest(struct ranking *ranking, struct cache_line *line)
{
    ranking_remove(line);
    put_before(ranking, line, &ranking->lines);
}

void ranking_put_oldest(struct ranking *ranking, struct cache_line *line)
{
    ranking_remove(line);
    put_before(ranking, line, ranking->lines.next);
}
