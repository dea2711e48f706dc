/* From the names in a model's file to indices. It lives in an arena. */
#pragma once

#include <stdbool.h>

#include "base/arena.h"
#include "base/table.h"

#define NO_INDEX UINT32_MAX

/* Set `arena`, and leave the rest zero. */
struct name_index {
    struct arena *arena;
    struct table table;
};

/* False if the name is taken. The name is not copied. */
bool name_index_add(struct name_index *names, const char *name, size_t index);
/* NO_INDEX if it is absent. */
uint32_t name_index_find(const struct name_index *names, const char *name);
