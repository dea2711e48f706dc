#include "fault/disk/journal.h"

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

static uint64_t length_of(const struct journal *journal)
{
    return journal->panel->extent / 2;
}

static int open_file(const struct journal *journal, uint64_t extent, int flags)
{
    return openat(journal->directory, extent % 2 ? "journal1" : "journal0",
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

static int load(struct journal *journal)
{
    struct change change;
    for (uint64_t at = 0; at < length_of(journal); at += sizeof change + change.payload_size) {
        int code = read_at(journal->file, &change, sizeof change, at);
        if (code)
            return code;
        backlog_add(&journal->backlog, &change, at);
    }
    return 0;
}

int journal_open(struct journal *journal, int directory, struct disk_panel *panel)
{
    *journal = (struct journal){.directory = directory, .panel = panel};
    backlog_init(&journal->backlog);
    journal->file = open_file(journal, panel->extent, 0);
    return journal->file < 0 ? errno : load(journal);
}

void journal_close(struct journal *journal)
{
    descriptor_close(&journal->file);
    backlog_clear(&journal->backlog);
}

int journal_read(const struct journal *journal, const struct pending *pending,
                 struct change *change, struct buffer *payload)
{
    int code = read_at(journal->file, change, sizeof *change, pending->at);
    if (code || !payload)
        return code;
    payload->size = 0;
    return read_at(journal->file, buffer_extend(payload, change->payload_size),
                   change->payload_size, pending->at + sizeof *change);
}

int journal_append(struct journal *journal, struct change *change, struct bytes payload)
{
    uint64_t at = length_of(journal);
    change->payload_size = payload.size;
    int code = write_at(journal->file, change, payload, at);
    if (code)
        return code;
    journal->panel->extent += 2 * (sizeof *change + payload.size);
    backlog_add(&journal->backlog, change, at);
    return at < LARGEST_BYTES || change->kind == CHANGE_FLUSH ? 0 : journal_tidy(journal);
}

int journal_flush(struct journal *journal, struct file_id id, unsigned parts, uint64_t through)
{
    if (!journal->backlog.changes.count || (id.inode && !backlog_find(&journal->backlog, id)))
        return 0;
    struct change flush = {
        .kind = CHANGE_FLUSH, .before.id = id, .parts = parts, .through = through};
    return journal_append(journal, &flush, bytes_of(NULL, 0));
}

static void drop_kept(void *context, const struct pending *change)
{
    const struct journal *journal = context;
    const struct known_file *displaced = change->files[ROLE_DISPLACED];
    if (displaced && change->kind != CHANGE_EXCHANGE)
        unlinkat(journal->directory, change_kept_path(change->number).text,
                 S_ISDIR(displaced->seen.mode) ? AT_REMOVEDIR : 0);
}

/* The records that are left out no longer tell how their files looked, so the others must. */
static int copy_pending(const struct journal *journal, int file, uint64_t *length)
{
    struct buffer payload = {0};
    int code = 0;
    ARRAY_EACH (pending, &journal->backlog.changes) {
        struct change change;
        code = journal_read(journal, pending, &change, &payload);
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

static int rewrite(struct journal *journal)
{
    uint64_t other = (journal->panel->extent + 1) % 2, length = 0;
    int file = open_file(journal, other, O_TRUNC);
    int code = file < 0 ? errno : copy_pending(journal, file, &length);
    if (code) {
        descriptor_close(&file);
        return code;
    }
    journal->panel->extent = 2 * length + other;
    code = ftruncate(journal->file, 0) ? errno : 0;
    journal_close(journal);
    journal->file = file;
    return code ? code : load(journal);
}

int journal_tidy(struct journal *journal)
{
    struct backlog *backlog = &journal->backlog;
    backlog_sweep(backlog, drop_kept, journal);
    uint64_t pending_bytes = 0;
    ARRAY_EACH (pending, &backlog->changes)
        pending_bytes += pending->stored_size;
    if (2 * pending_bytes + SLACK_BYTES > LARGEST_BYTES) {
        int code =
            journal_flush(journal, (struct file_id){0}, ALL_PARTS, journal->panel->last_number);
        return code ? code : journal_tidy(journal);
    }
    if (length_of(journal) >= 2 * pending_bytes + SLACK_BYTES)
        return rewrite(journal);
    if (!pending_bytes) {
        journal->panel->extent &= UINT64_C(1);
        backlog_clear(backlog);
    }
    return 0;
}
