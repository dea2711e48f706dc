#include "fault/disk/undo_log.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#include "base/system/file.h"

/* It is rewritten once it is this much longer than twice what is pending. */
#define SLACK_BYTES (4 * MIB)
/* Beyond this all counts as flushed, as when a kernel has too many dirty pages. */
#define LARGEST_BYTES (256 * MIB)

static uint64_t length_of(const struct undo_log *undo_log)
{
    return undo_log->panel->extent / 2;
}

static int open_file(const struct undo_log *undo_log, uint64_t extent, int flags)
{
    return openat(undo_log->directory, extent % 2 ? "journal1" : "journal0",
                  O_RDWR | O_CREAT | O_CLOEXEC | flags, 0600);
}

static int read_at(int file, void *to, size_t size, uint64_t at)
{
    ssize_t count = pread(file, to, size, (off_t)at);
    return count < 0 ? errno : (size_t)count < size ? ENODATA : 0;
}

static int write_at(int file, const struct change *change, struct bytes payload, uint64_t at)
{
    const struct iovec parts[] = {{(void *)change, sizeof *change},
                                  {(void *)payload.data, payload.size}};
    ssize_t count = pwritev(file, parts, COUNT_OF(parts), (off_t)at);
    return count < 0 ? errno : (size_t)count < sizeof *change + payload.size ? ENOSPC : 0;
}

static int load(struct undo_log *undo_log)
{
    struct change change;
    for (uint64_t at = 0; at < length_of(undo_log); at += sizeof change + change.payload_size) {
        int code = read_at(undo_log->file, &change, sizeof change, at);
        if (code)
            return code;
        backlog_add(&undo_log->backlog, &change, at);
    }
    return 0;
}

int undo_log_open(struct undo_log *undo_log, int directory, struct disk_panel *panel)
{
    *undo_log = (struct undo_log){.directory = directory, .panel = panel};
    backlog_init(&undo_log->backlog);
    undo_log->file = open_file(undo_log, panel->extent, 0);
    return undo_log->file < 0 ? errno : load(undo_log);
}

void undo_log_close(struct undo_log *undo_log)
{
    descriptor_close(&undo_log->file);
    backlog_clear(&undo_log->backlog);
}

int undo_log_read(const struct undo_log *undo_log, const struct pending *pending,
                  struct change *change, struct buffer *payload)
{
    int code = read_at(undo_log->file, change, sizeof *change, pending->at);
    if (code || !payload)
        return code;
    payload->size = 0;
    return read_at(undo_log->file, buffer_extend(payload, change->payload_size),
                   change->payload_size, pending->at + sizeof *change);
}

int undo_log_append(struct undo_log *undo_log, struct change *change, struct bytes payload)
{
    uint64_t at = length_of(undo_log);
    change->payload_size = payload.size;
    int code = write_at(undo_log->file, change, payload, at);
    if (code)
        return code;
    undo_log->panel->extent += 2 * (sizeof *change + payload.size);
    backlog_add(&undo_log->backlog, change, at);
    return at < LARGEST_BYTES || change->kind == CHANGE_FLUSH ? 0 : undo_log_tidy(undo_log);
}

int undo_log_flush(struct undo_log *undo_log, struct file_id id, unsigned parts, uint64_t through)
{
    if (!undo_log->backlog.changes.count || (id.inode && !backlog_find(&undo_log->backlog, id)))
        return 0;
    struct change flush = {
        .kind = CHANGE_FLUSH, .before.id = id, .parts = parts, .through = through};
    return undo_log_append(undo_log, &flush, bytes_of(NULL, 0));
}

static void drop_kept(void *context, const struct pending *change)
{
    const struct undo_log *undo_log = context;
    const struct known_file *displaced = change->files[ROLE_DISPLACED];
    if (displaced && change->kind != CHANGE_EXCHANGE)
        unlinkat(undo_log->directory, change_kept_path(change->number).text,
                 S_ISDIR(displaced->seen.mode) ? AT_REMOVEDIR : 0);
}

/* The records that are left out no longer tell how their files looked, so the others must. */
static int copy_pending(const struct undo_log *undo_log, int file, uint64_t *length)
{
    struct buffer payload = {0};
    int code = 0;
    ARRAY_EACH (pending, &undo_log->backlog.changes) {
        struct change change;
        code = undo_log_read(undo_log, pending, &change, &payload);
        for (enum change_role role = 0; role < CHANGE_ROLE_COUNT; role++) {
            if (pending->files[role]) {
                change.after[role] = pending->files[role]->seen;
                change.foreign_ns[role] = pending->files[role]->foreign_ns;
            }
        }
        if (code || (code = write_at(file, &change, buffer_bytes(&payload), *length)))
            break;
        *length += pending->stored_size;
    }
    buffer_free(&payload);
    return code;
}

static int rewrite(struct undo_log *undo_log)
{
    uint64_t other = (undo_log->panel->extent + 1) % 2, length = 0;
    int file = open_file(undo_log, other, O_TRUNC);
    int code = file < 0 ? errno : copy_pending(undo_log, file, &length);
    if (code) {
        descriptor_close(&file);
        return code;
    }
    undo_log->panel->extent = 2 * length + other;
    code = ftruncate(undo_log->file, 0) ? errno : 0;
    undo_log_close(undo_log);
    undo_log->file = file;
    return code ? code : load(undo_log);
}

int undo_log_tidy(struct undo_log *undo_log)
{
    struct backlog *backlog = &undo_log->backlog;
    backlog_sweep(backlog, drop_kept, undo_log);
    uint64_t pending_bytes = 0;
    ARRAY_EACH (pending, &backlog->changes)
        pending_bytes += pending->stored_size;
    if (2 * pending_bytes + SLACK_BYTES > LARGEST_BYTES) {
        int code =
            undo_log_flush(undo_log, (struct file_id){0}, ALL_PARTS, undo_log->panel->last_number);
        return code ? code : undo_log_tidy(undo_log);
    }
    if (length_of(undo_log) >= 2 * pending_bytes + SLACK_BYTES)
        return rewrite(undo_log);
    if (!pending_bytes) {
        undo_log->panel->extent &= UINT64_C(1);
        backlog_clear(backlog);
    }
    return 0;
}
