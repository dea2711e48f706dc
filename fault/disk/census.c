#include "fault/disk/census.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>

#include "base/system/file.h"
#include "fault/disk/panel.h"

/* The walk of one directory. */
struct visit {
    struct census *census;
    struct resident *resident;
    int descriptor, code;
};

static void unlock(struct resident *resident, int parent)
{
    uint32_t needed = S_ISDIR(resident->mode) ? S_IRWXU : S_IRUSR | S_IWUSR;
    if ((resident->seen.mode & needed) != needed && !S_ISLNK(resident->mode))
        resident->has_other_mode |=
            !fchmodat(parent, resident->name, (resident->seen.mode & ALLPERMS) | needed, 0);
}

void census_move(struct census *census, struct resident *resident, struct resident *parent,
                 const char *name)
{
    if (resident) {
        resident->parent = parent;
        resident->name = memory_copy_text(&census->arena.allocator, name);
    }
}

static struct resident *enrol(struct visit *visit, const char *name, const struct sighting *seen)
{
    struct census *census = visit->census;
    struct resident *resident = arena_new(&census->arena, 1, sizeof *resident);
    *resident = (struct resident){.seen = *seen, .mode = seen->mode};
    census_move(census, resident, visit->resident, name);
    table_insert(&census->table, &resident->link, file_id_hash(seen->id));
    *ARRAY_ADD(NULL, &census->residents) = resident;
    return resident;
}

static void visit_name(void *context, const char *name);

static int descend(const struct visit *outer, struct resident *directory)
{
    unlock(directory, outer->descriptor);
    struct visit visit = {outer->census, directory, -1, 0};
    visit.descriptor =
        openat(outer->descriptor, directory->name, O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    int code = visit.descriptor < 0 ? errno : descriptor_list(visit.descriptor, visit_name, &visit);
    descriptor_close(&visit.descriptor);
    /* Its user has just taken it away, or it is not ours, and so not the node's either. */
    return code == ENOENT || code == ENOTDIR || code == EACCES ? 0 : code ? code : visit.code;
}

static void visit_name(void *context, const char *name)
{
    struct visit *visit = context;
    struct sighting seen;
    if (visit->code)
        return;
    if (!sighting_take(visit->descriptor, name, &seen)) {
        visit->code = errno == ENOENT || errno == EACCES ? 0 : errno;
        return;
    }
    struct known_file *known = backlog_find(visit->census->backlog, seen.id);
    bool is_as_left = known && sightings_equal(&known->seen, &seen);
    int64_t foreign_ns = is_as_left ? known->foreign_ns : seen.ctime_ns;
    if (!is_as_left)
        known_file_flush(known, ALL_PARTS, UINT64_MAX);
    if (S_ISDIR(seen.mode)) {
        struct resident *directory = enrol(visit, name, &seen);
        visit->code = descend(visit, directory);
        foreign_ns = MAX(foreign_ns, directory->foreign_ns);
    } else if (known && !census_find(visit->census, known)) {
        enrol(visit, name, &seen);
    }
    visit->resident->foreign_ns = MAX(visit->resident->foreign_ns, foreign_ns);
}

int census_take(struct census *census, int home, struct backlog *backlog)
{
    static const char *const areas[] = {DISK_AREAS, (DISK_DIRECTORY "/" DISK_KEPT)};
    *census = (struct census){.home = home, .backlog = backlog};
    arena_init(&census->arena, NULL);
    struct visit visit = {census, &census->top, home, 0};
    for (size_t i = 0; i < COUNT_OF(areas); i++)
        visit_name(&visit, areas[i]);
    return visit.code;
}

struct resident *census_find(const struct census *census, const struct known_file *file)
{
    if (!file)
        return NULL;
    TABLE_EACH (resident, &census->table, file_id_hash(file->seen.id), struct resident, link)
        if (file_ids_equal(resident->seen.id, file->seen.id))
            return resident->parent ? resident : NULL;
    return NULL;
}

static int open_parent(struct census *census, const struct resident *resident)
{
    if (resident->parent == &census->top)
        return fcntl(census->home, F_DUPFD_CLOEXEC, 0);
    errno = ENOENT;
    return resident->parent ? census_open(census, resident->parent, O_PATH | O_DIRECTORY) : -1;
}

int census_open(struct census *census, struct resident *resident, int flags)
{
    int parent = open_parent(census, resident);
    if (parent < 0)
        return -1;
    if (!(flags & O_PATH))
        unlock(resident, parent);
    int opened = openat(parent, resident->name, flags | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    descriptor_close(&parent);
    struct sighting found;
    if (opened >= 0 &&
        !(sighting_take(opened, "", &found) && file_ids_equal(found.id, resident->seen.id))) {
        descriptor_close(&opened);
        errno = ENOENT;
    }
    return opened;
}

static size_t depth_of(const struct resident *resident)
{
    return resident ? 1 + depth_of(resident->parent) : 0;
}

static int compare_deepest_first(const void *one, const void *other)
{
    return COMPARE(depth_of(*(struct resident *const *)other),
                   depth_of(*(struct resident *const *)one));
}

static int set_mode(struct census *census, const struct resident *resident)
{
    int parent = open_parent(census, resident);
    int code =
        parent < 0 || fchmodat(parent, resident->name, resident->mode & ALLPERMS, 0) ? errno : 0;
    descriptor_close(&parent);
    return code == ENOENT ? 0 : code;
}

int census_finish(struct census *census)
{
    size_t count = 0;
    ARRAY_EACH (resident, &census->residents)
        if ((*resident)->has_other_mode)
            census->residents.items[count++] = *resident;
    /* A directory that is locked again would bar the way to what is in it. */
    array_sort(census->residents.items, count, sizeof(struct resident *), compare_deepest_first);
    int code = 0;
    for (size_t i = 0; i < count; i++) {
        int failure = set_mode(census, census->residents.items[i]);
        code = code ? code : failure;
    }
    ARRAY_FREE(NULL, &census->residents);
    table_free(&census->table);
    arena_clear(&census->arena);
    return code;
}
