/* A tool's folder, in the shape that steps and checks expect. The tool's own files are out of
 * sight, and its conflict copies show among the conflicts, at their paths in the folder.
 *
 * A step cannot knowingly destroy what it does not see. So before it removes a directory, or moves
 * one out, the conflict copies within are moved to the node's conflicts/. */
#pragma once

#include "harness/tools/cluster/site.h"

/* It lives in the cluster's arena, and works on the guest's real volume. */
struct volume *view_new(struct guest *guest);
