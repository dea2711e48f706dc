#include "fault/disk/shim/shim.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/system/file.h"

static struct {
    _Atomic bool has_disk;
    char home[PATH_MAX];
    size_t home_length;
    pthread_mutex_t lock;
    struct undo_log undo_log;
} shim = {.lock = PTHREAD_MUTEX_INITIALIZER};

static _Thread_local bool is_inside;

static void leave_to_parent(void)
{
    shim.has_disk = false;
}

static int attach(const char *home)
{
    char path[PATH_MAX];
    if (snprintf(path, sizeof path, "%s/" DISK_DIRECTORY, home) >= (int)sizeof path)
        return ENAMETOOLONG;
    int directory = open(path, O_PATH | O_DIRECTORY | O_CLOEXEC);
    struct disk_panel *panel = directory < 0 ? NULL : disk_panel_map(directory);
    if (!panel)
        return errno;
    if (panel->format != DISK_PANEL_FORMAT)
        return EPROTO;
    if (panel->process && panel->process != getpid())
        return 0; /* a program that the node runs */
    shim.home_length = (size_t)snprintf(shim.home, sizeof shim.home, "%s/", home);
    int code = undo_log_open(&shim.undo_log, directory, panel);
    if (code || (code = pthread_atfork(NULL, NULL, leave_to_parent)))
        return code;
    panel->process = getpid();
    shim.has_disk = true;
    return 0;
}

/* If this fails, the harness misses its proof, and starts no run. */
__attribute__((constructor)) static void load(void)
{
    const char *home = getenv(DISK_HOME_VARIABLE);
    int code = home ? attach(home) : 0;
    if (code)
        fprintf(stderr, "the disk shim cannot use %s/" DISK_DIRECTORY ": %s\n", home,
                strerror(code));
}

bool shim_is_active(void)
{
    return shim.has_disk && !is_inside;
}

bool shim_shares_device(int descriptor)
{
    struct sighting given, ours;
    return shim_is_active() && sighting_take(descriptor, "", &given) &&
           sighting_take(shim.undo_log.directory, "", &ours) && given.id.device == ours.id.device;
}

bool shim_is_lock_name(const char *name)
{
    const char *dash = strrchr(name, '-');
    return strcmp(name, "lock.mdb") == 0 || (dash && strcmp(dash, "-lock") == 0);
}

static enum area area_of_path(const char *path)
{
    static const char *const areas[] = {DISK_AREAS};
    if (strncmp(path, shim.home, shim.home_length) != 0)
        return AREA_NONE;
    path += shim.home_length;
    size_t length = strcspn(path, "/");
    if (strncmp(path, "db", length) == 0 && length == strlen("db"))
        return !path[length]                          ? AREA_DATABASE
               : shim_is_lock_name(path + length + 1) ? AREA_NONE
                                                      : AREA_DATA;
    for (size_t i = 0; i < COUNT_OF(areas); i++)
        if (strlen(areas[i]) == length && strncmp(path, areas[i], length) == 0)
            return AREA_DATA;
    return AREA_NONE;
}

/* Asks the kernel each time, so that no way to make, copy or close a descriptor matters. */
enum area shim_area_of(int descriptor)
{
    if (!shim_is_active())
        return AREA_NONE;
    char path[PATH_MAX];
    int before = errno;
    ssize_t size = readlink(descriptor_link(descriptor).path, path, sizeof path - 1);
    bool is_too_deep = size < 0 && errno == ENAMETOOLONG; /* as only a folder can be */
    errno = before;
    path[MAX(size, 0)] = '\0';
    return is_too_deep ? AREA_DATA : area_of_path(path);
}

bool shim_fails_reads(int descriptor)
{
    if (!shim_is_active() || shim.undo_log.panel->state != DISK_EIO || !shim_area_of(descriptor))
        return false;
    errno = EIO;
    return true;
}

void shim_note_failure(int code)
{
    if (code)
        shim.undo_log.panel->failure = code;
}

struct undo_log *shim_enter(void)
{
    is_inside = true;
    pthread_mutex_lock(&shim.lock);
    return &shim.undo_log;
}

void shim_leave(void)
{
    pthread_mutex_unlock(&shim.lock);
    is_inside = false;
}

static void spring(struct disk_panel *panel, enum trap_kind trap)
{
    panel->has_sprung = true;
    if (trap_ends_process(trap)) {
        panel->was_trapped = true;
        raise(SIGKILL);
    }
    panel->state = trap == TRAP_FULL ? DISK_FULL : DISK_EIO;
}

bool shim_admit(bool needs_room)
{
    struct disk_panel *panel = shim.undo_log.panel;
    enum trap_kind trap = panel->trap;
    if (++panel->writes >= panel->trap_at && trap != TRAP_NONE &&
        atomic_compare_exchange_strong(&panel->trap, &trap, TRAP_NONE))
        spring(panel, trap);
    enum disk_state state = panel->state;
    if (state != DISK_EIO && (state != DISK_FULL || !needs_room))
        return true;
    errno = state == DISK_EIO ? EIO : ENOSPC;
    return false;
}
