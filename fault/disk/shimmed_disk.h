/* The harness's end of a node's disk: it has the shim loaded into the node, tells it what is wrong
 * with the disk, and cuts the power. */
#pragma once

#include <sys/types.h>

#include "base/error.h"
#include "fault/disk_fault.h"

#define SHIM_FILE_NAME "libreplibed-disk.so"

struct shimmed_disk;

/* `home` is the node's directory. The shim is beside the program, or in ../lib/replibed from there.
 * The disk starts sound, with all that is on it flushed. */
struct shimmed_disk *shimmed_disk_open(const char *home, const char *program, uint64_t seed,
                                       size_t node, struct error *error);
/* Removes its records. Here and in the next four, NULL is a disk without the shim. */
void shimmed_disk_close(struct shimmed_disk *disk);

/* Call it before each start. Gives the variables for the process's environment. */
const char *const *shimmed_disk_prepare(struct shimmed_disk *disk);
/* Fails unless the shim is at work in that process, which must have got as far as `main`. */
bool shimmed_disk_confirm(const struct shimmed_disk *disk, pid_t process, struct error *error);
/* Whether it was a trap that ended the last process. */
bool shimmed_disk_was_trapped(const struct shimmed_disk *disk);
enum disk_state shimmed_disk_state(const struct shimmed_disk *disk);

/* As in harness/cluster/cluster.h. These fail for a disk without the shim. */
bool shimmed_disk_set(struct shimmed_disk *disk, const struct disk_fault *fault,
                      struct error *error);
bool shimmed_disk_read(const struct shimmed_disk *disk, struct disk_reading *reading,
                       struct error *error);
/* The process must have ended. What is left counts as flushed. */
bool shimmed_disk_cut_power(struct shimmed_disk *disk, struct error *error);
