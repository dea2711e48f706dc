/* A volume on real directories. They are found by path at each action, so they may be absent at
 * first, or be replaced. The outside directory is made when something first moves there. */
#pragma once

#include "node/volume/volume.h"

/* An area that is NULL does not exist. */
struct volume *posix_volume_new(const char *folder, const char *conflicts, const char *outside);
void posix_volume_free(struct volume *volume);
