#include "fault/disk/tear.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    SECTOR_BYTES = 512,
    PAGE_BYTES = 4096,
    MOST_PIECES = 16384, /* a larger file tears in larger pieces */
};

enum fate {
    FATE_LOST,
    FATE_SHORT,  /* the writes up to some point arrived */
    FATE_TORN,   /* any sectors arrived, and some size */
    FATE_HOLLOW, /* any sectors, and the last size */
    FATE_WHOLE,
    FATE_COUNT,
};

struct range {
    uint64_t start, end;
};

struct tearing {
    const struct undo_log *undo_log;
    int file;
    const struct pending *changes;
    size_t count;
    /* Of each piece, between `least` and `most` of the changes have arrived. */
    size_t least, most;
    uint64_t piece_bytes, salt;
    uint64_t size;
    ARRAY(struct range) shields; /* of synced writes that are later than the change in hand */
};

/* A change of size is atomic: it comes after all that was before it, and before all the rest. */
static void bound_by_resizes(struct tearing *self, size_t arrived)
{
    self->least = self->most = arrived;
    while (self->least > 0 && self->changes[self->least - 1].kind != CHANGE_RESIZE)
        self->least--;
    while (self->most < self->count && self->changes[self->most].kind != CHANGE_RESIZE)
        self->most++;
}

/* `arrived` changes count for the size. The next may have got part of the way. */
static int choose_size(struct tearing *self, size_t arrived, bool may_be_partial,
                       struct random *random)
{
    struct change next;
    int code = undo_log_read(self->undo_log, &self->changes[arrived], &next, NULL);
    if (code)
        return code;
    self->size = next.before.size;
    if (may_be_partial && next.kind == CHANGE_WRITE && next.size > 0) {
        uint64_t end = next.offset + random_below(random, next.size);
        self->size = MAX(self->size, end - end % SECTOR_BYTES);
    }
    return 0;
}

static int choose_fate(struct tearing *self, struct random *random)
{
    enum fate fate = (enum fate)random_below(random, FATE_COUNT);
    size_t arrived = fate == FATE_LOST     ? 0
                     : fate >= FATE_HOLLOW ? self->count
                                           : random_below(random, self->count);
    size_t sized = arrived; /* a synced write has made its size durable */
    for (size_t i = arrived; i < self->count; i++)
        if (self->changes[i].kind == CHANGE_SYNCED_WRITE)
            sized = i + 1;
    bound_by_resizes(self, sized);
    if (fate == FATE_LOST || fate == FATE_WHOLE)
        self->least = self->most = MAX(arrived, self->least);
    else if (fate == FATE_SHORT)
        self->least = self->most = MIN(MAX(arrived + 1, self->least), self->most);

    self->salt = random_next(random);
    self->piece_bytes = random_chance(random, 0.5) ? SECTOR_BYTES : PAGE_BYTES;
    while (self->size / self->piece_bytes > MOST_PIECES)
        self->piece_bytes *= 2;
    return sized < self->count ? choose_size(self, sized, fate != FATE_LOST, random) : 0;
}

static bool has_arrived(const struct tearing *self, size_t index, struct range part)
{
    /* A synced write takes its sectors to the disk whole. */
    ARRAY_EACH (shield, &self->shields)
        if (shield->start < part.end && part.start < shield->end)
            return true;
    uint64_t draw = hash_u64(self->salt, part.start / self->piece_bytes);
    return index < self->least + draw % (self->most - self->least + 1);
}

/* `old` is what lay from `offset` on. Beyond it there was nothing. */
static int put_back(const struct tearing *self, struct range run, uint64_t offset, struct bytes old)
{
    static const uint8_t zeros[64 * KIB];
    while (run.start < run.end) {
        uint64_t skipped = run.start - offset;
        struct bytes source = skipped < old.size ? bytes_of(old.data + skipped, old.size - skipped)
                                                 : bytes_of(zeros, sizeof zeros);
        ssize_t count = pwrite(self->file, source.data, MIN(source.size, run.end - run.start),
                               (off_t)run.start);
        if (count < 0)
            return errno;
        run.start += (uint64_t)count;
    }
    return 0;
}

static int undo_change(const struct tearing *self, size_t index, const struct change *change,
                       struct bytes old)
{
    uint64_t end = MIN(change->offset + change->size, self->size);
    struct range run = {change->offset, change->offset};
    int code = 0;
    while (!code && run.end < end) {
        struct range sector = {run.end, MIN((run.end / SECTOR_BYTES + 1) * SECTOR_BYTES, end)};
        if (has_arrived(self, index, sector)) {
            code = put_back(self, run, change->offset, old);
            run.start = sector.end;
        }
        run.end = sector.end;
    }
    return code ? code : put_back(self, run, change->offset, old);
}

static int undo_changes(struct tearing *self)
{
    struct buffer old = {0};
    int code = 0;
    for (size_t i = self->count; !code && i-- > self->least;) {
        struct change change;
        if ((code = undo_log_read(self->undo_log, &self->changes[i], &change, &old)))
            break;
        uint64_t end = change.offset + change.size + SECTOR_BYTES - 1;
        if (change.kind == CHANGE_SYNCED_WRITE)
            *ARRAY_ADD(NULL, &self->shields) = (struct range){
                change.offset - change.offset % SECTOR_BYTES, end - end % SECTOR_BYTES};
        else
            code = undo_change(self, i, &change, buffer_bytes(&old));
    }
    buffer_free(&old);
    ARRAY_FREE(NULL, &self->shields);
    return code;
}

int tear_content(const struct undo_log *undo_log, int file, const struct pending *changes,
                 size_t count, struct random *random)
{
    struct stat status;
    if (fstat(file, &status))
        return errno;
    struct tearing self = {undo_log, file, changes, count, .size = (uint64_t)status.st_size};
    int code = choose_fate(&self, random);
    if (code || (self.least == count && self.size == (uint64_t)status.st_size))
        return code;
    if ((code = undo_changes(&self)))
        return code;
    const struct timespec times[] = {status.st_atim, status.st_mtim};
    return ftruncate(file, (off_t)self.size) || futimens(file, times) ? errno : 0;
}
