/* What the harness and the shim share: a directory beside the node's data, and a page in it that
 * both map. All of it outlasts the node's process.
 *
 *   disk/panel                 the page
 *   disk/journal0 journal1     what has not been flushed; see undo_log.h
 *   disk/kept/NUMBER           what the change of that number removed, until that is flushed */
#pragma once

#include <stdatomic.h>

#include "fault/disk_fault.h"

/* Gives the shim the real path of the node's directory. */
#define DISK_HOME_VARIABLE "REPLIBED_DISK_HOME"
#define DISK_DIRECTORY "disk"
#define DISK_KEPT "kept"
/* The directories of the node that lie on the disk. */
#define DISK_AREAS "db", "folder", "conflicts", "unmounted"

enum {
    /* Covers the undo log too. A shim of another build must not pass for ours. */
    DISK_PANEL_FORMAT = 1
};

struct disk_panel {
    uint32_t format;
    _Atomic int32_t process;  /* in which the shim has loaded; 0 before each start */
    _Atomic bool was_trapped; /* a trap ended that process */

    /* As in struct disk_fault and struct disk_reading. */
    _Atomic enum disk_state state;
    _Atomic enum trap_kind trap;
    _Atomic int64_t delay_ns;
    _Atomic uint64_t trap_at, writes;
    _Atomic bool has_sprung;

    _Atomic uint64_t last_number; /* of a change */
    /* Twice the undo log's length, plus which of its files holds it, so one store changes both. */
    _Atomic uint64_t extent;
    _Atomic int failure; /* the errno value for which a change went unrecorded, or 0 */
};

/* `directory` is disk/. The file is made, zeroed, if it is absent. NULL with errno on failure. */
struct disk_panel *disk_panel_map(int directory);
/* NULL is allowed. */
void disk_panel_unmap(struct disk_panel *panel);
