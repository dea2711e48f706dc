#include "node/folder/state.h"

#include <string.h>

/* Names mostly come in the members' order, so each search starts where the last one ended. */
size_t folder_find_member(struct folder *folder, const char *name)
{
    size_t count = folder->config->member_count;
    for (size_t tried = 0; tried < count; tried++) {
        size_t member = (folder->last_found_member + tried) % count;
        if (strcmp(folder->config->members[member], name) == 0)
            return folder->last_found_member = member;
    }
    return count;
}

bool folder_is_due(struct folder *folder, int64_t when_ns)
{
    if (when_ns <= folder->now_ns)
        return true;
    folder_wake(folder, when_ns);
    return false;
}
