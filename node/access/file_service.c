#include "node/access/file_service.h"

#include <errno.h>

#include "base/array.h"
#include "node/store/damage.h"
#include "node/store/lmdb_store.h"
#include "node/volume/posix_volume.h"
#include "proto/message.h"

enum {
    MOST_PINS = 4,
    PAGE_BYTES = 2 * MIB,
    ROW_OVERHEAD_BYTES = 16,
};

struct file_service {
    struct arena arena;
    const char *database;
    struct volume *volume;
    int file, pins[MOST_PINS]; /* -1 where there is none */
    struct store_walk walk;    /* has a store while the database is being read */
};

/* One request, with its paths vetted. */
struct call {
    struct file_service *service;
    const Access__Request *request;
    struct volume_path at, to;
    Access__Reply *reply;
    struct arena *arena;
};

struct file_service *file_service_new(const char *directory)
{
    struct file_service *service = NEW(NULL, struct file_service);
    struct arena *arena = &service->arena;
    arena_init(arena, NULL);
    service->database = arena_printf(arena, "%s/db", directory);
    service->volume = posix_volume_new(arena_printf(arena, "%s/folder", directory),
                                       arena_printf(arena, "%s/conflicts", directory),
                                       arena_printf(arena, "%s/outside", directory));
    service->file = -1;
    for (size_t i = 0; i < MOST_PINS; i++)
        service->pins[i] = -1;
    return service;
}

static void close_handle(struct file_service *service, int *handle)
{
    if (*handle >= 0)
        service->volume->close(service->volume, *handle);
    *handle = -1;
}

static void close_store(struct file_service *service)
{
    if (service->walk.store)
        service->walk.store->close(service->walk.store);
    service->walk = (struct store_walk){0};
}

void file_service_free(struct file_service *service)
{
    if (!service)
        return;
    close_store(service);
    close_handle(service, &service->file);
    for (size_t i = 0; i < MOST_PINS; i++)
        close_handle(service, &service->pins[i]);
    posix_volume_free(service->volume);
    arena_clear(&service->arena);
    memory_free(NULL, service);
}

static bool read_path(const Access__Path *given, struct volume_path *path, struct arena *arena)
{
    *path = (struct volume_path){VOLUME_FOLDER, ""};
    if (!given || given->area >= VOLUME_AREA_COUNT)
        return !given;
    const char *text = memory_copy(&arena->allocator, given->path.data, given->path.len);
    *path = (struct volume_path){(enum volume_area)given->area, text};
    const char *fenced = arena_printf(arena, "/%s/", text);
    return strlen(text) == given->path.len &&
           (!*text || !(strstr(fenced, "//") || strstr(fenced, "/./") || strstr(fenced, "/../")));
}

/* Passes the code on. */
static int give_stat(const struct call *call, int code, const struct file_stat *stat)
{
    if (code)
        return code;
    Access__Stat *given = call->reply->stat = arena_new(call->arena, 1, sizeof *given);
    access__stat__init(given);
    given->inode = stat->inode;
    given->birth = stat->birth;
    given->size = stat->size;
    given->mtime_ns = stat->mtime_ns;
    given->ctime_ns = stat->ctime_ns;
    given->mode = stat->mode;
    given->type = stat->type;
    return 0;
}

static int give_data(const struct call *call, uint64_t offset, size_t size)
{
    struct volume *volume = call->service->volume;
    uint8_t *data = memory_resize(&call->arena->allocator, NULL, size + 1);
    int code = volume->read(volume, call->service->file, offset, data, &size);
    call->reply->data = message_field(bytes_of(data, code ? 0 : size));
    return code;
}

static int open_file(const struct call *call)
{
    struct file_service *service = call->service;
    struct volume *volume = service->volume;
    struct file_stat stat;
    if (call->request->option > VOLUME_CREATE)
        return EINVAL;
    close_handle(service, &service->file);
    int handle;
    int code = volume->open(volume, call->at, (enum volume_access)call->request->option, &handle);
    if (code)
        return code;
    call->reply->handle = service->file = handle;
    /* One byte more than it should have, to see its end. */
    call->reply->flag = call->request->option == VOLUME_READ &&
                        !give_stat(call, volume->stat_open(volume, handle, &stat), &stat) &&
                        stat.size <= FILE_SERVICE_BLOCK_BYTES &&
                        !give_data(call, 0, stat.size + 1) && call->reply->data.len == stat.size;
    if (call->reply->flag)
        close_handle(service, &service->file);
    return 0;
}

static int act_on_file(const struct call *call)
{
    const Access__Request *request = call->request;
    struct volume *volume = call->service->volume;
    struct file_stat stat;
    int file = call->service->file;
    if (file < 0 || request->handle != file)
        return EBADF;
    switch (request->verb) {
    case ACCESS__VERB__READ:
        return give_data(call, request->offset, MIN(request->option, FILE_SERVICE_BLOCK_BYTES));
    case ACCESS__VERB__WRITE:
        return volume->write(volume, file, request->offset, message_bytes(request->data));
    case ACCESS__VERB__TRUNCATE:
        return volume->truncate(volume, file);
    case ACCESS__VERB__STAT_OPEN:
        return give_stat(call, volume->stat_open(volume, file, &stat), &stat);
    default:
        close_handle(call->service, &call->service->file);
        return 0;
    }
}

/* A pin takes a free slot, and an unpin the slot of its handle. */
static int act_on_pin(const struct call *call)
{
    struct volume *volume = call->service->volume;
    bool pins = call->request->verb == ACCESS__VERB__PIN;
    int wanted = pins ? -1 : call->request->handle;
    for (int *slot = call->service->pins; slot < call->service->pins + MOST_PINS; slot++) {
        if (*slot != wanted)
            continue;
        if (!pins)
            call->reply->flag =
                volume->unpin(volume, *slot, call->at, call->request->to ? &call->to : NULL);
        call->reply->handle = *slot = pins ? volume->pin(volume, call->at) : -1;
        return 0;
    }
    return EBADF;
}

static void add_name(void *names, const char *name)
{
    buffer_append(names, name, strlen(name) + 1);
}

static int act_on_volume(const struct call *call)
{
    const Access__Request *request = call->request;
    struct volume *volume = call->service->volume;
    struct buffer data = {.allocator = &call->arena->allocator};
    struct file_stat stat;
    int code;
    switch (request->verb) {
    case ACCESS__VERB__STAT:
        return give_stat(call, volume->stat(volume, call->at, &stat), &stat);
    case ACCESS__VERB__LIST:
    case ACCESS__VERB__READ_LINK:
        code = request->verb == ACCESS__VERB__LIST ? volume->list(volume, call->at, add_name, &data)
                                                   : volume->read_link(volume, call->at, &data);
        call->reply->data = message_field(buffer_bytes(&data));
        return code;
    case ACCESS__VERB__OPEN:
        return open_file(call);
    case ACCESS__VERB__MAKE_DIRECTORY:
        return volume->make_directory(volume, call->at);
    case ACCESS__VERB__MAKE_LINK:
        buffer_append(&data, request->data.data, request->data.len);
        return volume->make_link(volume, call->at, buffer_text(&data));
    case ACCESS__VERB__SET_MODE:
        return volume->set_mode(volume, call->at, (uint16_t)request->option);
    case ACCESS__VERB__RENAME:
        return volume->rename(volume, call->at, call->to, request->option != 0);
    case ACCESS__VERB__REMOVE:
        return volume->remove(volume, call->at, (enum file_type)request->option);
    case ACCESS__VERB__PIN:
    case ACCESS__VERB__UNPIN:
        return act_on_pin(call);
    default:
        return act_on_file(call);
    }
}

static ProtobufCBinaryData copied(struct bytes bytes, struct arena *arena)
{
    return (ProtobufCBinaryData){bytes.size,
                                 memory_copy(&arena->allocator, bytes.data, bytes.size)};
}

static bool read_database(const struct call *call, struct error *error)
{
    struct store_walk *walk = &call->service->walk;
    if (!walk->store && !(walk->store = lmdb_store_open_read_only(call->service->database, error)))
        return false;
    ARRAY(Access__Row *) rows = {0};
    for (size_t size = 0; size < PAGE_BYTES && walk->table < STORE_TABLE_COUNT;) {
        if (!store_next(walk)) {
            *walk = (struct store_walk){.store = walk->store, .table = walk->table + 1};
            continue;
        }
        Access__Row *row = arena_new(call->arena, 1, sizeof *row);
        access__row__init(row);
        row->table = walk->table;
        row->key = copied(walk->key, call->arena);
        row->value = copied(walk->value, call->arena);
        *ARRAY_ADD(&call->arena->allocator, &rows) = row;
        size += row->key.len + row->value.len + ROW_OVERHEAD_BYTES;
    }
    call->reply->rows = rows.items;
    call->reply->n_rows = rows.count;
    call->reply->flag = walk->table == STORE_TABLE_COUNT;
    if (!call->reply->flag)
        return true;
    bool is_whole = walk->store->commit(walk->store, error);
    close_store(call->service);
    return is_whole;
}

static bool damage_database(const struct call *call, struct error *error)
{
    const Access__Request *request = call->request;
    if (request->option > DAMAGE_ROW)
        return error_set(error, "it does not know that kind of damage");
    close_store(call->service);
    struct damage damage = {(enum damage_kind)request->option, request->offset,
                            (unsigned)request->handle, .key = message_bytes(request->data)};
    return lmdb_damage(call->service->database, &damage, error);
}

static void act_on_database(const struct call *call)
{
    struct error error;
    bool reads = call->request->verb == ACCESS__VERB__READ_DATABASE;
    if ((reads ? read_database : damage_database)(call, &error))
        return;
    call->reply->code = error.kind == ERROR_DAMAGE ? EBADMSG : EIO;
    call->reply->data = copied(bytes_of_text(error.message), call->arena);
}

bool file_service_serve(struct file_service *service, const Access__Request *request,
                        Access__Reply *reply, struct arena *arena, struct error *error)
{
    struct call call = {.service = service, .request = request, .reply = reply, .arena = arena};
    if (request->verb == ACCESS__VERB__READ_DATABASE ||
        request->verb == ACCESS__VERB__DAMAGE_DATABASE) {
        act_on_database(&call);
        return true;
    }
    if (request->verb < ACCESS__VERB__STAT || request->verb > ACCESS__VERB__UNPIN)
        return error_set(error, "it cannot serve a request of kind %d", request->verb);
    if (!read_path(request->at, &call.at, arena) || !read_path(request->to, &call.to, arena))
        return error_set(error, "a path is malformed, or leaves the node's directory");
    reply->code = act_on_volume(&call);
    return true;
}
