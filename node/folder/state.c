#include "node/folder/state.h"

#include <string.h>

size_t folder_find_member(const struct folder *folder, const char *name)
{
    size_t member = 0;
    while (member < folder->config->member_count &&
           strcmp(folder->config->members[member], name) != 0)
        member++;
    return member;
}

bool folder_is_due(struct folder *folder, int64_t when_ns)
{
    if (when_ns <= folder->now_ns)
        return true;
    folder_wake(folder, when_ns);
    return false;
}
