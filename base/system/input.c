#include "base/system/input.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/encoding.h"
#include "base/position.h"
#include "base/system/file.h"

#define BLOCK_BYTES (64 * KIB)
/* For the other end of `generate >pipe & replibed run pipe`. */
#define WRITER_PATIENCE_MS 500

struct input {
    const char *path;
    int descriptor;
    size_t most_bytes;
    struct buffer *to;
    struct error *error;
};

static bool refuse(const struct input *input, const char *cause)
{
    return error_input(input->error, "%s: %s", input->path, cause);
}

static bool refuse_size(const struct input *input)
{
    return position_error((struct position){input->path, 1, 1}, input->error,
                          "the file is larger than %zu MiB", input->most_bytes >> 20);
}

static bool is_our_terminal(const struct stat *device)
{
    struct stat ours;
    return isatty(STDIN_FILENO) && fstat(STDIN_FILENO, &ours) == 0 &&
           ours.st_rdev == device->st_rdev;
}

/* A pipe with no writer is not ready, and yet reads as ended. This keeps a byte that it reads. */
static bool has_writer(const struct input *input)
{
    struct pollfd pipe = {.fd = input->descriptor, .events = POLLIN};
    if (poll(&pipe, 1, WRITER_PATIENCE_MS) != 0)
        return true;
    uint8_t byte;
    ssize_t count = read(input->descriptor, &byte, 1);
    buffer_append(input->to, &byte, count == 1);
    return count != 0;
}

static bool open_input(struct input *input)
{
    struct stat status; /* first, since merely opening a device can act on it */
    if (stat(input->path, &status) != 0)
        return refuse(input, strerror(errno));
    if (S_ISBLK(status.st_mode) || (S_ISCHR(status.st_mode) && !is_our_terminal(&status)))
        return refuse(input, "it is a device, and not a file");
    if (S_ISREG(status.st_mode) && (uint64_t)status.st_size > input->most_bytes)
        return refuse_size(input);
    input->descriptor = open(input->path, O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
    if (input->descriptor < 0)
        return refuse(input, strerror(errno));
    if (S_ISFIFO(status.st_mode) && !has_writer(input))
        return refuse(input, "it is a pipe, and no program is writing to it");
    return fcntl(input->descriptor, F_SETFL, 0) == 0 || refuse(input, strerror(errno));
}

static bool read_blocks(const struct input *input, size_t start)
{
    struct buffer *to = input->to;
    for (size_t size = BLOCK_BYTES; size == BLOCK_BYTES;) {
        int code = descriptor_read(input->descriptor, buffer_extend(to, BLOCK_BYTES), &size);
        to->size -= BLOCK_BYTES - size;
        if (code)
            return refuse(input, strerror(code));
        const char *why = encoding_why_not_text(bytes_of(to->data + start, to->size - start));
        if (why)
            return position_error((struct position){input->path, 1, 1}, input->error, "%s", why);
        if (to->size - start > input->most_bytes)
            return refuse_size(input);
    }
    return true;
}

bool input_read(const char *path, size_t most_bytes, struct buffer *to, struct error *error)
{
    struct input input = {path, -1, most_bytes, to, error};
    size_t start = to->size;
    bool is_read = open_input(&input) && read_blocks(&input, start);
    descriptor_close(&input.descriptor);
    return is_read;
}
