#include "harness/agent/loan.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "base/log.h"
#include "base/system/file.h"
#include "base/system/tree.h"
#include "harness/cluster/live/node_program.h"
#include "proto/message.h"

static const char *path_of(const struct premises *premises, const char *name, struct arena *arena)
{
    return arena_printf(arena, "%s/" LOAN_DIRECTORY "%s", premises->directory, name);
}

bool loan_prepare(struct loan *loan, const struct premises *premises, const Access__Plan *plan,
                  struct error *error)
{
    struct arena *arena = &loan->arena;
    arena_init(arena, NULL);
    const struct yaml *map = yaml_load(arena, "the plan", message_bytes(plan->topology), error);
    if (!map || !topology_parse(&loan->topology, map, NULL, arena, error))
        return false;
    if (plan->node >= loan->topology.node_count || !loan->topology.settings[plan->node].has_agent)
        return error_set(error, "the plan has no node for this agent");
    return file_make_directories(path_of(premises, "", arena), error);
}

bool loan_begin(struct loan *loan, const struct premises *premises, const Access__Plan *plan,
                struct error *error)
{
    struct arena *arena = &loan->arena;
    struct lease lease = {
        .topology = &loan->topology,
        .node = plan->node,
        .seed = plan->seed,
        .subdirectory = LOAN_DIRECTORY,
        .identity = {path_of(premises, "/authority.pem", arena),
                     path_of(premises, "/node.pem", arena), path_of(premises, "/node.key", arena)},
    };
    const struct identity_files *files = &lease.identity;
    if (!file_write_atomically(files->authority, message_bytes(plan->authority), 0644, error) ||
        !file_write_atomically(files->certificate, message_bytes(plan->certificate), 0644, error) ||
        !file_write_atomically(files->key, message_bytes(plan->key), 0600, error) ||
        !tenant_open(&loan->tenant, premises, &lease, error))
        return false;
    loan->files = file_service_new(loan->tenant.home.root);
    log_line(LOG_INFO, "a run has borrowed this host, for its node %s",
             loan->topology.names[plan->node]);
    return true;
}

bool loan_end(struct loan *loan, const struct premises *premises, struct error *error)
{
    if (loan->files)
        log_line(LOG_INFO, "the run is over");
    file_service_free(loan->files);
    tenant_close(&loan->tenant);
    arena_clear(&loan->arena);
    *loan = (struct loan){0};
    struct arena arena;
    arena_init(&arena, NULL);
    bool removed = tree_remove(path_of(premises, "", &arena), error);
    arena_clear(&arena);
    return removed;
}

static bool read_meter(struct links *links, size_t from, size_t to, Access__Reply *reply,
                       struct arena *arena, struct error *error)
{
    struct link_reading reading = {0};
    if (!links_read(links, from, to, &reading, error))
        return false;
    Access__Reading *given = reply->reading = arena_new(arena, 1, sizeof *given);
    access__reading__init(given);
    given->segments = reading.segments;
    given->bytes = reading.bytes;
    given->delay_sum_ns = reading.delay_sum_ns;
    given->least_delay_ns = reading.least_delay_ns;
    given->most_delay_ns = reading.most_delay_ns;
    given->busy_bytes = reading.busy_bytes;
    given->busy_ns = reading.busy_ns;
    given->late_segments = reading.late_segments;
    given->most_late_ns = reading.most_late_ns;
    return true;
}

static bool serve_link(struct tenant *tenant, const Access__Request *request, Access__Reply *reply,
                       struct arena *arena, struct error *error)
{
    const Access__Shape *given = request->shape;
    size_t dialler = request->option, node = tenant->node;
    if (dialler >= tenant->topology->node_count || !topology_dials(tenant->topology, dialler, node))
        return error_set(error, "no such link leads to this host");
    if (request->verb == ACCESS__VERB__RESET_LINK)
        return links_reset(&tenant->links, dialler, node, error);
    if (!given || given->delay_kind > DELAY_EXPONENTIAL)
        return error_set(error, "the link's shape is malformed");
    size_t from = given->is_inbound ? dialler : node, to = given->is_inbound ? node : dialler;
    if (request->verb == ACCESS__VERB__READ_METER)
        return read_meter(&tenant->links, from, to, reply, arena, error);
    struct link_shape shape = {
        .delay_kind = (enum delay_kind)given->delay_kind,
        .latency_ns = given->latency_ns,
        .deviation_ns = given->deviation_ns,
        .jitter_ns = given->jitter_ns,
        .bits_per_second = given->bits_per_second,
        .loss = given->loss,
        .cut = given->cut,
    };
    return links_shape(&tenant->links, from, to, &shape, error);
}

static bool read_log(const char *path, uint64_t offset, Access__Reply *reply, struct arena *arena,
                     struct error *error)
{
    int log = open(path, O_RDONLY | O_CLOEXEC);
    if (log < 0)
        return errno == ENOENT || error_errno(error, errno, "open %s", path);
    uint8_t *block = memory_resize(&arena->allocator, NULL, FILE_SERVICE_BLOCK_BYTES);
    ssize_t size = pread(log, block, FILE_SERVICE_BLOCK_BYTES, (off_t)offset);
    descriptor_close(&log);
    reply->data = message_field(bytes_of(block, (size_t)MAX(size, 0)));
    return size >= 0 || error_errno(error, errno, "read %s", path);
}

static bool set_disk(struct tenant *tenant, const Access__DiskFault *given, struct error *error)
{
    if (!given || given->state > DISK_SLOW || given->trap > TRAP_EIO || given->delay_ns < 0)
        return error_set(error, "the disk's fault is malformed");
    struct disk_fault fault = {given->state, given->delay_ns, given->trap, given->trap_at};
    return shimmed_disk_set(tenant->disk, &fault, error);
}

static bool read_disk(const struct tenant *tenant, Access__Reply *reply, struct error *error)
{
    struct disk_reading reading;
    if (!shimmed_disk_read(tenant->disk, &reading, error))
        return false;
    reply->disk_writes = reading.writes;
    reply->flag = reading.has_sprung;
    return !tenant->process.pid || shimmed_disk_confirm(tenant->disk, tenant->process.pid, error);
}

static bool tell_state(struct tenant *tenant, int64_t patience_ns, Access__Reply *reply,
                       struct arena *arena)
{
    reply->flag = tenant_is_down(tenant, patience_ns);
    reply->exited = memory_copy_text(&arena->allocator, tenant->exited);
    reply->was_trapped = tenant->was_trapped;
    tenant->exited[0] = '\0';
    tenant->was_trapped = false;
    return true;
}

bool loan_serve(struct loan *loan, const Access__Request *request, Access__Reply *reply,
                struct arena *arena, struct error *error)
{
    struct tenant *tenant = &loan->tenant;
    if (!loan->files)
        return error_set(error, "no run has begun");
    switch (request->verb) {
    case ACCESS__VERB__ACT:
        return tenant_act(tenant, (enum node_action)request->option, error) &&
               tell_state(tenant, 0, reply, arena);
    case ACCESS__VERB__AWAIT_END:
        return tell_state(tenant, DYING_PATIENCE_NS, reply, arena);
    case ACCESS__VERB__SHAPE_LINK:
    case ACCESS__VERB__RESET_LINK:
    case ACCESS__VERB__READ_METER:
        return serve_link(tenant, request, reply, arena, error);
    case ACCESS__VERB__WATCH_DISK:
        return tenant_watch_disk(tenant, error);
    case ACCESS__VERB__SET_DISK:
        return set_disk(tenant, request->disk_fault, error);
    case ACCESS__VERB__READ_DISK:
        return read_disk(tenant, reply, error);
    case ACCESS__VERB__READ_LOG:
        return read_log(tenant->home.log, request->offset, reply, arena, error);
    default:
        return file_service_serve(loan->files, request, reply, arena, error);
    }
}
