#include "harness/cluster/sim/region.h"

#include <errno.h>
#include <string.h>
#include <sys/mman.h>

/* Blocks come in size classes, each with its own free list. They are cut from the top of the used
 * stretch and never merged: a simulated world soon asks for the same sizes again. */
enum {
    ALIGNMENT = 16,
    HEADER_BYTES = sizeof(size_t), /* before each block: its class */
    FINE_CLASSES = 16,             /* the first classes go up by ALIGNMENT, the rest by quarters */
    CLASS_COUNT = FINE_CLASSES + 4 * 26,
    /* Free blocks of this class and above are left out of an image. */
    FIRST_SKIPPED_CLASS = FINE_CLASSES + 4,
    MOST_HOLES = 128,
};

/* Address space only: a page costs memory once it is touched. */
#define MOST_RESERVED_BYTES (sizeof(size_t) > 4 ? 8192 * MIB : 512 * MIB)
#define LEAST_RESERVED_BYTES (16 * MIB)

struct free_block {
    struct free_block *next;
};

struct region {
    struct allocator allocator;
    size_t used_bytes, reserved_bytes;
    struct free_block *free_lists[CLASS_COUNT];
};

/* An image is a series of these, each followed by its bytes. */
struct extent {
    size_t offset, size;
};

/* With the header. */
static size_t class_bytes(size_t class)
{
    if (class < FINE_CLASSES)
        return (class + 1) * ALIGNMENT;
    size_t step = class - FINE_CLASSES;
    return (5 + step % 4) * (FINE_CLASSES * ALIGNMENT / 4) << step / 4;
}

static size_t class_for(size_t size)
{
    size_t last = size + HEADER_BYTES - 1;
    if (last < FINE_CLASSES * ALIGNMENT)
        return last / ALIGNMENT;
    size_t doublings = (size_t)(63 - __builtin_clzll(last / (FINE_CLASSES * ALIGNMENT)));
    size_t quarter = (size_t)(FINE_CLASSES * ALIGNMENT / 4) << doublings;
    return FINE_CLASSES + 4 * doublings + last / quarter - 4;
}

static size_t *class_of(void *block)
{
    return (size_t *)block - 1;
}

static void *take(struct region *region, size_t size)
{
    if (size >= region->reserved_bytes)
        return NULL;
    size_t class = class_for(size);
    struct free_block *reused = region->free_lists[class];
    if (reused) {
        region->free_lists[class] = reused->next;
        return reused;
    }
    if (class_bytes(class) > region->reserved_bytes - region->used_bytes)
        return NULL;
    void *block = (char *)region + region->used_bytes + HEADER_BYTES;
    region->used_bytes += class_bytes(class);
    *class_of(block) = class;
    return block;
}

static void give_back(struct region *region, struct free_block *block)
{
    block->next = region->free_lists[*class_of(block)];
    region->free_lists[*class_of(block)] = block;
}

static void *resize(struct allocator *self, void *old, size_t size)
{
    struct region *region = CONTAINER_OF(self, struct region, allocator);
    size_t old_size = old ? class_bytes(*class_of(old)) - HEADER_BYTES : 0;
    if (size && size <= old_size)
        return old;
    void *fresh = size ? take(region, size) : NULL;
    if (old && fresh)
        memcpy(fresh, old, old_size);
    if (old && (fresh || !size))
        give_back(region, old);
    return fresh;
}

struct region *region_open(struct error *error)
{
    for (size_t size = MOST_RESERVED_BYTES; size >= LEAST_RESERVED_BYTES; size /= 2) {
        struct region *region = mmap(NULL, size, PROT_READ | PROT_WRITE,
                                     MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
        if (region == MAP_FAILED)
            continue;
        region->allocator.resize = resize;
        region->reserved_bytes = size;
        /* Each header then ends on a boundary. */
        region->used_bytes = (sizeof *region / ALIGNMENT + 2) * ALIGNMENT - HEADER_BYTES;
        return region;
    }
    error_errno(error, errno, "reserve memory for the simulated world");
    return NULL;
}

void region_close(struct region *region)
{
    if (region)
        munmap(region, region->reserved_bytes);
}

struct allocator *region_allocator(struct region *region)
{
    return &region->allocator;
}

/* Lists the dead bytes of the largest free blocks, in order of address. */
static size_t find_holes(const struct region *region, struct extent *holes)
{
    size_t count = 0;
    for (size_t class = CLASS_COUNT - 1; class >= FIRST_SKIPPED_CLASS; class --) {
        const struct free_block *block = region->free_lists[class];
        for (; block && count < MOST_HOLES; block = block->next) {
            struct extent hole = {(size_t)((const char *)(block + 1) - (const char *)region),
                                  class_bytes(class) - HEADER_BYTES - sizeof *block};
            size_t at = count++;
            for (; at > 0 && holes[at - 1].offset > hole.offset; at--)
                holes[at] = holes[at - 1];
            holes[at] = hole;
        }
    }
    return count;
}

void region_save(const struct region *region, struct buffer *image)
{
    struct extent holes[MOST_HOLES + 1];
    size_t hole_count = find_holes(region, holes);
    holes[hole_count++] = (struct extent){region->used_bytes, 0};
    image->size = 0;
    for (size_t i = 0, offset = 0; i < hole_count; i++) {
        struct extent kept = {offset, holes[i].offset - offset};
        buffer_append(image, &kept, sizeof kept);
        buffer_append(image, (const char *)region + offset, kept.size);
        offset = holes[i].offset + holes[i].size;
    }
}

void region_restore(struct region *region, const struct buffer *image)
{
    struct extent kept;
    for (size_t at = 0; at < image->size; at += sizeof kept + kept.size) {
        memcpy(&kept, image->data + at, sizeof kept);
        memcpy((char *)region + kept.offset, image->data + at + sizeof kept, kept.size);
    }
}
