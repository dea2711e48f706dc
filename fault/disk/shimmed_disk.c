#include "fault/disk/shimmed_disk.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/system/file.h"
#include "base/system/tree.h"
#include "fault/disk/power_cut.h"

struct shimmed_disk {
    struct arena arena;
    const char *shim, *path, *kept_path;
    const char *environment[4];
    int home, directory;
    struct disk_panel *panel;
    struct random random;
};

static const char *find_shim(const char *program, struct arena *arena, struct error *error)
{
    static const char *const places[] = {"", "/../lib/replibed"};
    char directory[PATH_MAX];
    if (!realpath(program, directory)) {
        error_errno(error, errno, "find %s", program);
        return NULL;
    }
    *strrchr(directory, '/') = '\0';
    for (size_t i = 0; i < COUNT_OF(places); i++) {
        const char *path = arena_printf(arena, "%s%s/" SHIM_FILE_NAME, directory, places[i]);
        if (access(path, R_OK) == 0)
            return path;
    }
    error_set(error, "disk faults need " SHIM_FILE_NAME ", which is neither in %s nor in %s%s",
              directory, directory, places[1]);
    return NULL;
}

static bool open_path(const char *path, int *descriptor, struct error *error)
{
    *descriptor = open(path, O_PATH | O_CLOEXEC);
    return *descriptor >= 0 || error_errno(error, errno, "open %s", path);
}

static const char *put_first(struct shimmed_disk *disk, const char *variable, const char *item)
{
    const char *others = getenv(variable);
    return others && *others ? arena_printf(&disk->arena, "%s=%s:%s", variable, item, others)
                             : arena_printf(&disk->arena, "%s=%s", variable, item);
}

/* The loader splits LD_PRELOAD at spaces too, but its search path only at colons and semicolons. */
static bool compose_environment(struct shimmed_disk *disk, const char *home, struct error *error)
{
    if (strpbrk(disk->shim, ":;$"))
        return error_set(error, "cannot preload %s: its path has one of ':', ';' and '$'",
                         disk->shim);
    bool has_space = strchr(disk->shim, ' ') != NULL;
    disk->environment[0] = arena_printf(&disk->arena, DISK_HOME_VARIABLE "=%s", home);
    disk->environment[1] = put_first(disk, "LD_PRELOAD", has_space ? SHIM_FILE_NAME : disk->shim);
    if (has_space)
        disk->environment[2] = put_first(disk, "LD_LIBRARY_PATH",
                                         dirname(arena_printf(&disk->arena, "%s", disk->shim)));
    return true;
}

/* The shim knows the disk by its paths, and keeps what is removed by linking it. */
static bool check_areas(const struct shimmed_disk *disk, const char *home, struct error *error)
{
    static const char *const areas[] = {DISK_AREAS};
    struct sighting own, area;
    sighting_take(disk->directory, "", &own);
    for (size_t i = 0; i < COUNT_OF(areas); i++)
        if (sighting_take(disk->home, areas[i], &area) &&
            (S_ISLNK(area.mode) || area.id.device != own.id.device))
            return error_set(error, "disk faults cannot reach %s/%s: it is a link or a mount point",
                             home, areas[i]);
    return true;
}

static bool lay_out(struct shimmed_disk *disk, const char *given_home, struct error *error)
{
    char home[PATH_MAX];
    if (!realpath(given_home, home))
        return error_errno(error, errno, "find %s", given_home);
    disk->path = arena_printf(&disk->arena, "%s/" DISK_DIRECTORY, home);
    disk->kept_path = arena_printf(&disk->arena, "%s/" DISK_KEPT, disk->path);
    if (!tree_remove(disk->path, error) || !file_make_directories(disk->kept_path, error) ||
        !open_path(home, &disk->home, error) || !open_path(disk->path, &disk->directory, error))
        return false;
    disk->panel = disk_panel_map(disk->directory);
    if (!disk->panel)
        return error_errno(error, errno, "map the panel in %s", disk->path);
    disk->panel->format = DISK_PANEL_FORMAT;
    return check_areas(disk, home, error) && compose_environment(disk, home, error);
}

struct shimmed_disk *shimmed_disk_open(const char *home, const char *program, uint64_t seed,
                                       size_t node, struct error *error)
{
    struct random random = random_seeded(seed, hash_text(node, "power cut"));
    struct shimmed_disk *disk = NEW(NULL, struct shimmed_disk);
    *disk = (struct shimmed_disk){.home = -1, .directory = -1, .random = random};
    arena_init(&disk->arena, NULL);
    if ((disk->shim = find_shim(program, &disk->arena, error)) && lay_out(disk, home, error))
        return disk;
    shimmed_disk_close(disk);
    return NULL;
}

void shimmed_disk_close(struct shimmed_disk *disk)
{
    struct error unused; /* the next opening tries again */
    if (!disk)
        return;
    disk_panel_unmap(disk->panel);
    descriptor_close(&disk->home);
    descriptor_close(&disk->directory);
    if (disk->path)
        tree_remove(disk->path, &unused);
    arena_clear(&disk->arena);
    memory_free(NULL, disk);
}

const char *const *shimmed_disk_prepare(struct shimmed_disk *disk)
{
    if (!disk)
        return NULL;
    disk->panel->process = 0;
    disk->panel->was_trapped = false;
    return disk->environment;
}

bool shimmed_disk_confirm(const struct shimmed_disk *disk, pid_t process, struct error *error)
{
    return !disk || disk->panel->process == process ||
           error_set(error, "%s did not load into the node, so no disk fault can reach it",
                     disk->shim);
}

bool shimmed_disk_was_trapped(const struct shimmed_disk *disk)
{
    return disk && disk->panel->was_trapped;
}

enum disk_state shimmed_disk_state(const struct shimmed_disk *disk)
{
    return disk ? disk->panel->state : DISK_OK;
}

static bool require_shim(const struct shimmed_disk *disk, struct error *error)
{
    return disk || error_set(error, "it was started without " SHIM_FILE_NAME
                                    ", so no disk fault can reach it");
}

bool shimmed_disk_set(struct shimmed_disk *disk, const struct disk_fault *fault,
                      struct error *error)
{
    if (!require_shim(disk, error))
        return false;
    /* The node may be running, so the trap is not armed until all else is in place. */
    struct disk_panel *panel = disk->panel;
    panel->trap = TRAP_NONE;
    panel->has_sprung = false;
    panel->delay_ns = fault->delay_ns;
    panel->state = fault->state;
    panel->trap_at = fault->trap_at;
    panel->writes = 0;
    panel->trap = fault->trap;
    return true;
}

bool shimmed_disk_read(const struct shimmed_disk *disk, struct disk_reading *reading,
                       struct error *error)
{
    if (!require_shim(disk, error))
        return false;
    *reading = (struct disk_reading){disk->panel->writes, disk->panel->has_sprung};
    return true;
}

bool shimmed_disk_cut_power(struct shimmed_disk *disk, struct error *error)
{
    if (!require_shim(disk, error))
        return false;
    struct undo_log undo_log;
    int code = undo_log_open(&undo_log, disk->directory, disk->panel);
    int failure = atomic_exchange(&disk->panel->failure, 0);
    bool done = failure ? error_errno(error, failure, "the shim could not record a change")
                : code  ? error_errno(error, code, "read the undo log in %s", disk->path)
                        : power_cut(&undo_log, disk->home, &disk->random, error);
    undo_log_close(&undo_log);
    disk->panel->extent = 0;
    return (done && tree_remove(disk->kept_path, error) &&
            file_make_directories(disk->kept_path, error)) ||
           error_wrap(error, "cut the power");
}
