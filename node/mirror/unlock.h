/* Changing a directory that its owner has made read-only: it is unlocked for one action.
 *
 * A note in FILES_OWN_DIRECTORY says meanwhile which modes to put back. Otherwise a kill would
 * leave a changed mode, which would then replicate as if the user had chosen it. */
#pragma once

#include "node/mirror/areas.h"

/* Repeats an action that gave EACCES. `to` is NULL unless it is a rename, which also needs write
 * permission on a directory that it moves. Gives EACCES if there was nothing to unlock. */
int unlock_and_retry(const struct areas *areas, const struct file_place *place,
                     const struct file_place *to, int (*action)(void *context), void *context);

/* Acts on a note that an earlier process left. */
bool unlock_recover(const struct areas *areas, struct error *error);
