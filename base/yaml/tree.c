#include "base/yaml/tree.h"

#include <string.h>

#include "base/array.h"

struct yaml *yaml_new(struct arena *arena, enum yaml_kind kind)
{
    struct yaml *node = arena_new(arena, 1, sizeof *node);
    node->kind = kind;
    node->text = "";
    return node;
}

struct yaml *yaml_new_bytes(struct arena *arena, struct bytes text)
{
    struct yaml *node = yaml_new(arena, YAML_TEXT);
    node->text = memory_copy(&arena->allocator, text.data, text.size);
    node->size = text.size;
    return node;
}

struct yaml *yaml_new_text(struct arena *arena, const char *text)
{
    return yaml_new_bytes(arena, bytes_of_text(text));
}

void yaml_append(struct arena *arena, struct yaml *list, struct yaml *value)
{
    ARRAY_ADD(&arena->allocator, list)->value = value;
}

static struct yaml_item *find(const struct yaml *map, const char *key)
{
    if (!map || map->kind != YAML_MAP)
        return NULL;
    ARRAY_EACH (item, map) {
        if (strcmp(item->key->text, key) == 0)
            return item;
    }
    return NULL;
}

void yaml_put(struct arena *arena, struct yaml *map, const char *key, struct yaml *value)
{
    struct yaml_item *item = find(map, key);
    if (!item) {
        item = ARRAY_ADD(&arena->allocator, map);
        item->key = yaml_new_text(arena, key);
        item->key->position = value->position;
    }
    item->value = value;
}

struct yaml *yaml_get(const struct yaml *map, const char *key)
{
    const struct yaml_item *item = find(map, key);
    return item ? item->value : NULL;
}
