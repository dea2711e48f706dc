#include "fault/disk/shim/site.h"

#include <fcntl.h>
#include <string.h>

#include "base/system/file.h"

void site_open(struct site *site, int directory, const char *path)
{
    *site = (struct site){.directory = directory, .opened = -1};
    if (!shim_is_active())
        return;
    size_t end = strlen(path);
    while (end > 0 && path[end - 1] == '/')
        end--;
    size_t start = end;
    while (start > 0 && path[start - 1] != '/')
        start--;
    if (start == end || end - start > NAME_MAX || start >= PATH_MAX)
        return;
    memcpy(site->name, path + start, end - start);
    if (start > 0 || directory == AT_FDCWD) {
        char parent[PATH_MAX];
        *(char *)mempcpy(parent, path, start) = '\0';
        site->directory = site->opened =
            openat(directory, start ? parent : ".", O_PATH | O_DIRECTORY | O_CLOEXEC);
    }
    enum area area = shim_area_of(site->directory);
    site->is_ours = area != AREA_NONE;
    site->is_lock = area == AREA_DATABASE && shim_is_lock_name(site->name);
}

void site_close(struct site *site)
{
    descriptor_close(&site->opened);
}

void site_begin(struct attempt *attempt, enum change_kind kind, const struct site *from,
                const struct site *to)
{
    const char *from_name = from ? from->name : "";
    attempt_begin(attempt, to->is_lock ? CHANGE_NOTHING : kind);
    buffer_append(&attempt->payload, from_name, strlen(from_name) + 1);
    buffer_append(&attempt->payload, to->name, strlen(to->name) + 1);
    if (from)
        attempt_look(attempt, ROLE_FROM, from->directory, "");
    attempt_look(attempt, ROLE_TO, to->directory, "");
}

bool site_admit(struct attempt *attempt, const struct site *to, bool needs_room)
{
    return to->is_lock || attempt_admit(attempt, needs_room);
}
