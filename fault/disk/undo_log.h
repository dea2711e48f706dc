/* The undo log: a file of changes, and the backlog that they add up to. The shim writes it, and
 * a power cut reads it.
 *
 * A record counts once the panel's extent covers it, so a kill leaves none half written. It is
 * written after its change. A kill between the two leaves files that look as if another process had
 * changed them, and such files count as flushed, which a real disk may have done too.
 *
 * Functions that return int give 0 or an errno value. */
#pragma once

#include "base/buffer.h"
#include "fault/disk/backlog.h"
#include "fault/disk/panel.h"

struct undo_log {
    int directory; /* disk/; borrowed, as is the panel */
    struct disk_panel *panel;
    int file;
    struct backlog backlog;
};

/* Close it even if this fails. */
int undo_log_open(struct undo_log *undo_log, int directory, struct disk_panel *panel);
void undo_log_close(struct undo_log *undo_log);

/* The payload replaces what the buffer held. The buffer may be NULL. */
int undo_log_read(const struct undo_log *undo_log, const struct pending *pending,
                  struct change *change, struct buffer *payload);
int undo_log_append(struct undo_log *undo_log, struct change *change, struct bytes payload);
/* Records that parts of a file, or of all if the id is zeroed, are durable up to that change. */
int undo_log_flush(struct undo_log *undo_log, struct file_id id, unsigned parts, uint64_t through);
/* Lets go of what is durable, kept files included. Pointers into the backlog end here. */
int undo_log_tidy(struct undo_log *undo_log);
