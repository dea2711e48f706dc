#include "harness/cluster/remote/remote_volume.h"

#include <errno.h>
#include <limits.h>

#include "base/system/clock.h"
#include "node/access/file_service.h"
#include "proto/message.h"

enum {
    HELD_FILE = INT_MAX, /* the handle of a file that came whole when it was opened */
};

struct remote_volume {
    struct volume volume;
    struct remote *remote;
    const Access__Reply *reply; /* to the last action, if that gave 0 */
    struct buffer held;
    struct file_stat held_stat;
    int64_t lap_began_ns, busy_ns;
    int64_t replied_ns; /* on the host's clock */
};

static struct remote_volume *remote_of(struct volume *volume)
{
    return CONTAINER_OF(volume, struct remote_volume, volume);
}

static Access__Path *encode_path(const struct volume_path *path, Access__Path *encoded)
{
    if (!path)
        return NULL;
    access__path__init(encoded);
    encoded->area = path->area;
    encoded->path = message_field(bytes_of_text(path->path));
    return encoded;
}

/* What a request may have besides its verb. */
struct arguments {
    const struct volume_path *at, *to;
    int handle;
    uint64_t offset;
    uint32_t option;
    struct bytes data;
};

static int call(struct volume *volume, Access__Verb verb, struct arguments arguments)
{
    struct remote_volume *self = remote_of(volume);
    Access__Path at, to;
    Access__Request request = remote_request(verb);
    request.at = encode_path(arguments.at, &at);
    request.to = encode_path(arguments.to, &to);
    request.handle = arguments.handle;
    request.offset = arguments.offset;
    request.option = arguments.option;
    request.data = message_field(arguments.data);
    struct error unused; /* the remote remembers it */
    self->reply = remote_call(self->remote, &request, &unused);
    if (!self->reply)
        return ENOTCONN;
    self->busy_ns += self->reply->replied_ns - self->reply->received_ns;
    self->replied_ns = self->reply->replied_ns;
    return self->reply->code;
}

static struct bytes data_of(struct volume *self)
{
    return message_bytes(remote_of(self)->reply->data);
}

/* Passes on a code that is not 0. */
static int take_stat(struct volume *self, int code, struct file_stat *stat)
{
    const Access__Stat *given = code ? NULL : remote_of(self)->reply->stat;
    if (!given)
        return code ? code : EPROTO;
    *stat = (struct file_stat){
        .inode = given->inode,
        .birth = given->birth,
        .size = given->size,
        .mtime_ns = given->mtime_ns,
        .ctime_ns = given->ctime_ns,
        .mode = (uint16_t)given->mode,
        .type = (uint8_t)MIN(given->type, FILE_SPECIAL),
    };
    return 0;
}

static int64_t now_ns(struct volume *self)
{
    return remote_wall_ns(remote_of(self)->remote);
}

static int stat_path(struct volume *self, struct volume_path at, struct file_stat *stat)
{
    return take_stat(self, call(self, ACCESS__VERB__STAT, (struct arguments){.at = &at}), stat);
}

static int list(struct volume *self, struct volume_path at,
                void (*each)(void *context, const char *name), void *context)
{
    int code = call(self, ACCESS__VERB__LIST, (struct arguments){.at = &at});
    struct bytes names = code ? bytes_of(NULL, 0) : data_of(self);
    if (names.size && names.data[names.size - 1] != '\0')
        return EPROTO;
    for (size_t i = 0; i < names.size; i += strlen((const char *)names.data + i) + 1)
        each(context, (const char *)names.data + i);
    return code;
}

static int read_link(struct volume *self, struct volume_path at, struct buffer *target)
{
    int code = call(self, ACCESS__VERB__READ_LINK, (struct arguments){.at = &at});
    if (!code)
        buffer_append(target, data_of(self).data, data_of(self).size);
    return code;
}

static int open_file(struct volume *volume, struct volume_path at, enum volume_access access,
                     int *handle)
{
    struct remote_volume *self = remote_of(volume);
    int code = call(volume, ACCESS__VERB__OPEN, (struct arguments){.at = &at, .option = access});
    if (code)
        return code;
    *handle = self->reply->flag ? HELD_FILE : self->reply->handle;
    if (!self->reply->flag)
        return 0;
    self->held.size = 0;
    buffer_append(&self->held, self->reply->data.data, self->reply->data.len);
    return take_stat(volume, 0, &self->held_stat);
}

/* Copies what fits, and gives the count. */
static size_t pour(uint8_t *to, size_t room, struct bytes from, uint64_t offset)
{
    size_t size = offset < from.size ? MIN(room, from.size - offset) : 0;
    if (size)
        memcpy(to, from.data + offset, size);
    return size;
}

static int read_file(struct volume *self, int handle, uint64_t offset, uint8_t *to, size_t *size)
{
    if (handle == HELD_FILE) {
        *size = pour(to, *size, buffer_bytes(&remote_of(self)->held), offset);
        return 0;
    }
    size_t done = 0;
    for (bool has_more = true; has_more && done < *size;) {
        uint32_t wanted = (uint32_t)MIN(*size - done, FILE_SERVICE_BLOCK_BYTES);
        int code =
            call(self, ACCESS__VERB__READ,
                 (struct arguments){.handle = handle, .offset = offset + done, .option = wanted});
        if (code)
            return code;
        done += pour(to + done, wanted, data_of(self), 0);
        has_more = data_of(self).size == wanted;
    }
    *size = done;
    return 0;
}

static int write_file(struct volume *self, int handle, uint64_t offset, struct bytes data)
{
    int code = 0;
    for (size_t done = 0; !code && done < data.size; done += FILE_SERVICE_BLOCK_BYTES) {
        struct bytes block =
            bytes_of(data.data + done, MIN(data.size - done, FILE_SERVICE_BLOCK_BYTES));
        code = call(self, ACCESS__VERB__WRITE,
                    (struct arguments){.handle = handle, .offset = offset + done, .data = block});
    }
    return code;
}

static int truncate_file(struct volume *self, int handle)
{
    return call(self, ACCESS__VERB__TRUNCATE, (struct arguments){.handle = handle});
}

static int stat_open(struct volume *self, int handle, struct file_stat *stat)
{
    if (handle != HELD_FILE)
        return take_stat(
            self, call(self, ACCESS__VERB__STAT_OPEN, (struct arguments){.handle = handle}), stat);
    *stat = remote_of(self)->held_stat;
    return 0;
}

static void close_file(struct volume *self, int handle)
{
    if (handle != HELD_FILE)
        call(self, ACCESS__VERB__CLOSE, (struct arguments){.handle = handle});
}

static int make_directory(struct volume *self, struct volume_path at)
{
    return call(self, ACCESS__VERB__MAKE_DIRECTORY, (struct arguments){.at = &at});
}

static int make_link(struct volume *self, struct volume_path at, const char *target)
{
    return call(self, ACCESS__VERB__MAKE_LINK,
                (struct arguments){.at = &at, .data = bytes_of_text(target)});
}

static int set_mode(struct volume *self, struct volume_path at, uint16_t mode)
{
    return call(self, ACCESS__VERB__SET_MODE, (struct arguments){.at = &at, .option = mode});
}

static int rename_path(struct volume *self, struct volume_path from, struct volume_path to,
                       bool replace)
{
    return call(self, ACCESS__VERB__RENAME,
                (struct arguments){.at = &from, .to = &to, .option = replace});
}

static int remove_path(struct volume *self, struct volume_path at, enum file_type type)
{
    return call(self, ACCESS__VERB__REMOVE, (struct arguments){.at = &at, .option = type});
}

static int pin(struct volume *self, struct volume_path at)
{
    int code = call(self, ACCESS__VERB__PIN, (struct arguments){.at = &at});
    return code ? -1 : remote_of(self)->reply->handle;
}

static bool unpin(struct volume *self, int handle, struct volume_path at,
                  const struct volume_path *now_at)
{
    struct arguments arguments = {.at = &at, .to = now_at, .handle = handle};
    return !call(self, ACCESS__VERB__UNPIN, arguments) && remote_of(self)->reply->flag;
}

static struct volume_lap lap(struct volume *volume)
{
    struct remote_volume *self = remote_of(volume);
    struct volume_lap past = {.busy_ns = self->busy_ns, .way_ns = remote_way_ns(self->remote)};
    if (self->busy_ns > 0)
        past.ended_ns = remote_to_our_time(self->remote, self->replied_ns) - self->lap_began_ns;
    self->busy_ns = 0;
    self->lap_began_ns = clock_steady_ns();
    return past;
}

struct volume *remote_volume_new(struct remote *remote)
{
    struct remote_volume *self = NEW(NULL, struct remote_volume);
    self->remote = remote;
    self->volume = (struct volume){
        .now_ns = now_ns,
        .stat = stat_path,
        .list = list,
        .read_link = read_link,
        .open = open_file,
        .read = read_file,
        .write = write_file,
        .truncate = truncate_file,
        .stat_open = stat_open,
        .close = close_file,
        .make_directory = make_directory,
        .make_link = make_link,
        .set_mode = set_mode,
        .rename = rename_path,
        .remove = remove_path,
        .pin = pin,
        .unpin = unpin,
        .lap = lap,
    };
    return &self->volume;
}

void remote_volume_free(struct volume *volume)
{
    if (!volume)
        return;
    buffer_free(&remote_of(volume)->held);
    memory_free(NULL, remote_of(volume));
}
