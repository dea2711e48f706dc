#include "node/store/damage.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/random.h"
#include "base/system/file.h"
#include "node/store/lmdb_scan.h"
#include "node/store/lmdb_store.h"

struct target {
    struct scan scan;
    const struct damage *damage;
    struct random random;
    uint64_t candidate_count;
    uint64_t leaf_offset, byte_offset;
};

static void consider(struct scan *scan, unsigned table, const struct page_row *row)
{
    struct target *target = CONTAINER_OF(scan, struct target, scan);
    const struct damage *damage = target->damage;
    bool is_sealed = seal_covers(&scan->seal, table);
    size_t trailer = is_sealed ? ROW_TRAILER_BYTES : 0;
    bool suits = damage->kind == DAMAGE_ROW
                     ? table == damage->table && bytes_compare(row->key, damage->key) == 0
                     : is_sealed;
    if (!suits || row->value_size <= trailer ||
        random_below(&target->random, ++target->candidate_count) > 0)
        return;
    target->leaf_offset = row->leaf_offset;
    target->byte_offset = row->value_offset + row->value_size - trailer - 1;
}

static bool overwrite_page(int file, struct target *target)
{
    size_t size = target->scan.page_size;
    uint8_t *page = memory_new(NULL, size);
    for (size_t i = 0; target->damage->kind == DAMAGE_GARBAGE && i < size; i++)
        page[i] = (uint8_t)random_next(&target->random);
    bool is_done = pwrite(file, page, size, (off_t)target->leaf_offset) == (ssize_t)size;
    memory_free(NULL, page);
    return is_done;
}

/* A row's byte is counted up, so that damaging it twice does not mend it. */
static bool change_byte(int file, const struct target *target)
{
    uint8_t byte;
    if (pread(file, &byte, 1, (off_t)target->byte_offset) != 1)
        return false;
    byte = (uint8_t)(target->damage->kind == DAMAGE_ROW ? byte + 1
                                                        : byte ^ 1 << target->damage->seed % 8);
    return pwrite(file, &byte, 1, (off_t)target->byte_offset) == 1;
}

static bool strike(int file, struct target *target)
{
    struct stat status;
    switch (target->damage->kind) {
    case DAMAGE_TRUNCATE: /* half of the file may be free pages */
        return !fstat(file, &status) &&
               !ftruncate(file, MIN(status.st_size / 2, (off_t)target->scan.root_offset));
    case DAMAGE_ZERO:
    case DAMAGE_GARBAGE:
        return overwrite_page(file, target);
    default:
        return change_byte(file, target);
    }
}

bool lmdb_damage(const char *directory, const struct damage *damage, struct error *error)
{
    /* While it is open, a running node reuses no page that the scan finds. */
    struct store *reader = lmdb_store_open_read_only(directory, error);
    if (!reader)
        return false;
    struct target target = {
        .scan.locate = consider, .damage = damage, .random = random_seeded(damage->seed, 0)};
    struct error unused; /* damage that is there already is no obstacle */
    int parent = open(directory, O_PATH | O_DIRECTORY | O_CLOEXEC);
    lmdb_scan(parent, &target.scan, &unused);
    int file = openat(parent, LMDB_DATA_FILE, O_RDWR | O_CLOEXEC);
    bool is_done = target.candidate_count == 0
                       ? error_set(error, "its database has nothing to damage")
                       : (file >= 0 && strike(file, &target) && !fdatasync(file)) ||
                             error_errno(error, errno, "damage %s/" LMDB_DATA_FILE, directory);
    descriptor_close(&file);
    descriptor_close(&parent);
    reader->close(reader);
    return is_done;
}
