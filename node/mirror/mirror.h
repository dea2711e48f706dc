/* The folder actions on real directories, with inotify as the journal. It needs /proc. */
#pragma once

#include "node/core/files.h"

/* Makes nothing: check_root fails if the folder is absent, unless it is asked to claim it. If the
 * last process was killed while it had a read-only directory unlocked, this locks that again.
 * The first flush covers that process's changes too. */
struct files *mirror_open(const char *folder, const char *conflicts, struct error *error);
/* The handles must be closed. NULL is allowed. */
void mirror_close(struct files *files);

/* Readable while the journal has entries, and when the folder itself has been moved. */
int mirror_journal_descriptor(struct files *files);
