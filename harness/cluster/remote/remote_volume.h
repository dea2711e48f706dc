/* A volume on another host. Each action is one round trip, and reading a small file is one in all.
 * Once the host is lost every action gives ENOTCONN, and remote_check says why. */
#pragma once

#include "harness/cluster/remote/remote.h"
#include "node/volume/volume.h"

/* The remote outlives it. */
struct volume *remote_volume_new(struct remote *remote);
/* NULL is allowed. */
void remote_volume_free(struct volume *volume);
