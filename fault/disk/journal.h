/* The undo record: a file of changes, and the backlog that they add up to. The shim writes it, and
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

struct journal {
    int directory; /* disk/; borrowed, as is the panel */
    struct disk_panel *panel;
    int file;
    struct backlog backlog;
};

/* Close it even if this fails. */
int journal_open(struct journal *journal, int directory, struct disk_panel *panel);
void journal_close(struct journal *journal);

/* The payload replaces what the buffer held. The buffer may be NULL. */
int journal_read(const struct journal *journal, const struct pending *pending,
                 struct change *change, struct buffer *payload);
int journal_append(struct journal *journal, struct change *change, struct bytes payload);
/* Records that parts of a file, or of all if the id is zeroed, are durable up to that change. */
int journal_flush(struct journal *journal, struct file_id id, unsigned parts, uint64_t through);
/* Lets go of what is durable, kept files included. Pointers into the backlog end here. */
int journal_tidy(struct journal *journal);
