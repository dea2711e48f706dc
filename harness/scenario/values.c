#include "harness/scenario/values.h"

#include <inttypes.h>
#include <string.h>

#include "base/units.h"

struct yaml *value_of_count(struct arena *arena, uint64_t count)
{
    return yaml_new_text(arena, arena_printf(arena, "%" PRIu64, count));
}

struct yaml *value_of_number(struct arena *arena, double number)
{
    struct buffer text = {.allocator = &arena->allocator};
    units_format_number(&text, number);
    return yaml_new_bytes(arena, buffer_bytes(&text));
}

struct yaml *value_of_duration(struct arena *arena, int64_t duration_ns)
{
    struct buffer text = {.allocator = &arena->allocator};
    units_format_duration(&text, duration_ns);
    return yaml_new_bytes(arena, buffer_bytes(&text));
}

struct yaml *value_of_size(struct arena *arena, uint64_t bytes)
{
    struct buffer text = {.allocator = &arena->allocator};
    units_format_size(&text, bytes);
    return yaml_new_bytes(arena, buffer_bytes(&text));
}

struct yaml *value_of_bandwidth(struct arena *arena, uint64_t bits_per_second)
{
    struct buffer text = {.allocator = &arena->allocator};
    units_format_bandwidth(&text, bits_per_second);
    return yaml_new_bytes(arena, buffer_bytes(&text));
}

size_t value_item_count(const struct yaml *node)
{
    return !node ? 0 : node->kind == YAML_LIST ? node->count : 1;
}

const struct yaml *value_item(const struct yaml *node, size_t index)
{
    return node->kind == YAML_LIST ? node->items[index].value : node;
}

const char *value_resolve_path(struct arena *arena, const char *directory, const char *path)
{
    if (path[0] == '/' || !directory || strcmp(directory, ".") == 0)
        return path;
    return arena_printf(arena, "%s/%s", directory, path);
}

const char *value_directory_of(struct arena *arena, const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? memory_copy(&arena->allocator, path, (size_t)(slash - path)) : ".";
}
