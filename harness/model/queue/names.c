#include "harness/model/queue/names.h"

#include <string.h>

struct indexed_name {
    struct table_link link;
    const char *name;
    uint32_t index;
};

bool name_index_add(struct name_index *names, const char *name, size_t index)
{
    if (name_index_find(names, name) != NO_INDEX)
        return false;
    struct indexed_name *entry = arena_new(names->arena, 1, sizeof *entry);
    *entry = (struct indexed_name){.name = name, .index = (uint32_t)index};
    names->table.allocator = &names->arena->allocator;
    table_insert(&names->table, &entry->link, hash_text(0, name));
    return true;
}

uint32_t name_index_find(const struct name_index *names, const char *name)
{
    TABLE_EACH (entry, &names->table, hash_text(0, name), struct indexed_name, link) {
        if (strcmp(entry->name, name) == 0)
            return entry->index;
    }
    return NO_INDEX;
}
