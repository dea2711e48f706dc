#include "harness/supervisor/cluster_directory.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/system/clock.h"
#include "base/system/file.h"
#include "base/yaml/access.h"
#include "base/yaml/write.h"

#define LOCK_PATIENCE_NS (60 * SECOND)
#define LOCK_POLL_MS 5

static bool holds_no_cluster(const struct cluster_directory *directory, struct error *error)
{
    return error_input(error, "%s holds no cluster; make one with `replibed up TOPOLOGY`",
                       directory->given);
}

bool cluster_directory_open(struct cluster_directory *directory, const char *path, bool create,
                            struct arena *arena, struct error *error)
{
    *directory = (struct cluster_directory){.given = path, .private_fd = -1};
    if (!*path)
        return error_input(error, "the cluster's directory has an empty name");
    if (create && !file_make_directories(path, error))
        return false;
    char root[PATH_MAX];
    if (realpath(path, root)) {
        const char *private = arena_printf(arena, "%s/.cluster", root);
        if (create && mkdir(private, 0700) != 0 && errno != EEXIST)
            return error_errno(error, errno, "make %s", private);
        directory->root = arena_printf(arena, "%s", root);
        directory->log = arena_printf(arena, "%s/supervisor.log", root);
        directory->manifest = arena_printf(arena, "%s/manifest.yaml", private);
        directory->private_fd = open(private, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    }
    if (directory->private_fd >= 0)
        return true;
    if (errno == ENOENT || errno == ENOTDIR)
        return holds_no_cluster(directory, error);
    return error_errno(error, errno, "open the cluster in %s", path);
}

void cluster_directory_close(struct cluster_directory *directory)
{
    descriptor_close(&directory->private_fd);
}

bool cluster_directory_has_manifest(const struct cluster_directory *directory)
{
    return access(directory->manifest, F_OK) == 0;
}

bool cluster_directory_load(const struct cluster_directory *directory, struct topology *topology,
                            const struct overrides *overrides, struct arena *arena,
                            struct error *error)
{
    if (!cluster_directory_has_manifest(directory))
        return holds_no_cluster(directory, error);
    const char *what = "a cluster's manifest";
    const struct yaml *root = yaml_load_file(arena, directory->manifest, error);
    uint64_t format = 0;
    if (!root || !yaml_expect(root, YAML_MAP, what, error) ||
        !yaml_require(root, what, "format", error) ||
        !yaml_as_count(yaml_get(root, "format"), &format, error))
        return false;
    if (format > CLUSTER_DIRECTORY_FORMAT)
        return position_error(yaml_get(root, "format")->position, error,
                              "a newer replibed made this cluster; this one knows format %d",
                              CLUSTER_DIRECTORY_FORMAT);
    return yaml_require(root, what, "topology", error) &&
           topology_parse(topology, yaml_get(root, "topology"), overrides, arena, error);
}

bool cluster_directory_save(const struct cluster_directory *directory,
                            const struct topology *topology, struct arena *arena,
                            struct error *error)
{
    struct yaml *root = yaml_new(arena, YAML_MAP);
    yaml_put(arena, root, "format",
             yaml_new_text(arena, arena_printf(arena, "%d", CLUSTER_DIRECTORY_FORMAT)));
    yaml_put(arena, root, "topology", topology_to_yaml(topology, arena));
    struct buffer text = {.allocator = &arena->allocator};
    yaml_write(&text, root);
    return file_write_atomically(directory->manifest, buffer_bytes(&text), 0644, error);
}

static bool await_lock(const struct cluster_directory *directory, int fd, struct error *error)
{
    int64_t deadline_ns = clock_steady_ns() + LOCK_PATIENCE_NS;
    while (flock(fd, LOCK_EX | LOCK_NB) != 0) {
        if (errno != EWOULDBLOCK)
            return error_errno(error, errno, "lock the cluster in %s", directory->given);
        bool down;
        int probe = cluster_directory_connect(directory, &down, error);
        if (probe >= 0) {
            close(probe);
            return error_input(error, "the cluster in %s is already up; `replibed down` stops it",
                               directory->given);
        }
        if (!down)
            return false;
        if (clock_steady_ns() > deadline_ns)
            return error_set(error, "a process of the cluster in %s has not ended",
                             directory->given);
        poll(NULL, 0, LOCK_POLL_MS);
    }
    return true;
}

int cluster_directory_lock(const struct cluster_directory *directory, struct error *error)
{
    int fd = openat(directory->private_fd, "lock", O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    if (fd < 0)
        error_errno(error, errno, "lock the cluster in %s", directory->given);
    else if (!await_lock(directory, fd, error))
        descriptor_close(&fd);
    return fd;
}

/* A socket's address holds about 100 bytes, so it is reached through the open directory. */
static struct sockaddr_un socket_address(const struct cluster_directory *directory)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path, sizeof address.sun_path, "/proc/self/fd/%d/socket",
             directory->private_fd);
    return address;
}

int cluster_directory_listen(const struct cluster_directory *directory, struct error *error)
{
    struct sockaddr_un address = socket_address(directory);
    unlink(address.sun_path);
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0 || bind(fd, (struct sockaddr *)&address, sizeof address) != 0 ||
        chmod(address.sun_path, 0600) != 0 || listen(fd, SOMAXCONN) != 0) {
        error_errno(error, errno, "make a socket in %s/.cluster", directory->given);
        descriptor_close(&fd);
    }
    return fd;
}

int cluster_directory_connect(const struct cluster_directory *directory, bool *down,
                              struct error *error)
{
    struct sockaddr_un address = socket_address(directory);
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    *down = false;
    if (fd >= 0 && connect(fd, (struct sockaddr *)&address, sizeof address) == 0)
        return fd;
    descriptor_close(&fd);
    *down = errno == ENOENT || errno == ECONNREFUSED;
    if (*down)
        error_set(error, "the cluster in %s is down; `replibed up` resumes it", directory->given);
    else
        error_errno(error, errno, "reach the cluster in %s", directory->given);
    return -1;
}
