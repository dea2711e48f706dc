#include "base/system/file.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

struct descriptor_link descriptor_link(int descriptor)
{
    struct descriptor_link link;
    snprintf(link.path, sizeof link.path, "/proc/self/fd/%d", descriptor);
    return link;
}

int descriptor_read(int descriptor, void *to, size_t *size)
{
    size_t room = *size;
    for (*size = 0; *size < room;) {
        ssize_t count = read(descriptor, (char *)to + *size, room - *size);
        if (count == 0)
            break;
        if (count > 0)
            *size += (size_t)count;
        else if (errno != EINTR)
            return errno;
    }
    return 0;
}

int descriptor_read_rest(int descriptor, struct buffer *to)
{
    const size_t room = 64 * KIB;
    for (;;) {
        size_t size = room;
        int code = descriptor_read(descriptor, buffer_extend(to, room), &size);
        to->size -= room - size;
        if (code || size < room)
            return code;
    }
}

int descriptor_write(int descriptor, struct bytes data)
{
    for (size_t done = 0; done < data.size;) {
        ssize_t count = write(descriptor, data.data + done, data.size - done);
        if (count >= 0)
            done += (size_t)count;
        else if (errno != EINTR)
            return errno;
    }
    return 0;
}

int descriptor_list(int directory, void (*each)(void *context, const char *name), void *context)
{
    int readable = openat(directory, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    DIR *stream = readable < 0 ? NULL : fdopendir(readable);
    if (!stream) {
        descriptor_close(&readable);
        return errno;
    }
    for (const struct dirent *entry; (errno = 0, entry = readdir(stream));)
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
            each(context, entry->d_name);
    int code = errno;
    closedir(stream);
    return code;
}

uint64_t descriptor_raise_limit(void)
{
    struct rlimit limit = {0};
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0)
        return 0;
    bool is_raised =
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){limit.rlim_max, limit.rlim_max}) == 0;
    return is_raised ? limit.rlim_max : limit.rlim_cur;
}

void descriptor_close(int *descriptor)
{
    int code = errno;
    if (*descriptor >= 0)
        close(*descriptor);
    *descriptor = -1;
    errno = code;
}

bool file_read(const char *path, struct buffer *to, struct error *error)
{
    int file = open(path, O_RDONLY | O_CLOEXEC);
    int code = file < 0 ? errno : descriptor_read_rest(file, to);
    descriptor_close(&file);
    return !code || error_errno(error, code, "read %s", path);
}

bool file_sync_parent(const char *path, struct error *error)
{
    char *copy = memory_copy_text(NULL, path);
    int parent = open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    bool synced = (parent >= 0 && fsync(parent) == 0) ||
                  error_errno(error, errno, "flush the directory of %s", path);
    descriptor_close(&parent);
    memory_free(NULL, copy);
    return synced;
}

bool file_vet_destination(const char *path, struct error *error)
{
    struct stat present; /* root could otherwise put a file in the place of /dev/stdout */
    return lstat(path, &present) != 0 || S_ISREG(present.st_mode) ||
           error_input(error, "write %s: %s", path,
                       S_ISDIR(present.st_mode) ? strerror(EISDIR) : "it is not a regular file");
}

bool file_write_new(const char *path, struct bytes content, mode_t mode, struct error *error)
{
    int file = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
    int code = file < 0 ? errno : descriptor_write(file, content);
    if (code && file >= 0)
        unlink(path);
    descriptor_close(&file);
    if (code == EEXIST)
        return error_input(error, "%s is already there, and is left as it is", path);
    return !code || error_errno(error, code, "write %s", path);
}

bool file_write_atomically(const char *path, struct bytes content, mode_t mode, struct error *error)
{
    if (!file_vet_destination(path, error))
        return false;
    struct buffer temporary = {0};
    buffer_printf(&temporary, "%s.XXXXXX", path);
    int file = mkostemp(buffer_text(&temporary), O_CLOEXEC);
    int code = file < 0 ? errno : descriptor_write(file, content);
    if (!code && (fchmod(file, mode) || fsync(file) || rename(buffer_text(&temporary), path)))
        code = errno;
    if (code && file >= 0)
        unlink(buffer_text(&temporary));
    descriptor_close(&file);
    buffer_free(&temporary);
    return code ? error_errno(error, code, "write %s", path) : file_sync_parent(path, error);
}

static int make_directory(const char *path)
{
    struct stat status;
    if (mkdir(path, 0777) == 0)
        return 0;
    int code = errno;
    if (stat(path, &status) != 0)
        return code;
    return S_ISDIR(status.st_mode) ? 0 : ENOTDIR;
}

bool file_make_directories(const char *path, struct error *error)
{
    int code = make_directory(path);
    if (code == ENOENT && *path) {
        char *copy = memory_copy_text(NULL, path);
        const char *parent = dirname(copy);
        bool made = strcmp(parent, path) == 0 || file_make_directories(parent, error);
        memory_free(NULL, copy);
        if (!made)
            return false;
        code = make_directory(path);
    }
    return !code || error_errno(error, code, "make directory %s", path);
}

bool file_make_new_directory(struct buffer *path, struct error *error)
{
    size_t stem_size = path->size;
    for (unsigned number = 2; mkdir(buffer_text(path), 0777) != 0; number++) {
        if (errno != EEXIST)
            return error_errno(error, errno, "make directory %s", buffer_text(path));
        path->size = stem_size;
        buffer_printf(path, "-%u", number);
    }
    return true;
}
