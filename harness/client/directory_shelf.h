/* A shelf on a real directory: a node's folder, or this machine's own files. */
#pragma once

#include "harness/client/shelf.h"

/* No link is followed, and the node's own names are out of reach. Files are written in `staging`,
 * which is on the same file system, so that the node never sees a part of one. */
struct shelf *directory_shelf_of_folder(struct errand *errand, const char *folder,
                                        const char *staging);
/* Paths are as the user wrote them, and `look` follows a link. A listing skips `shunned`, which is
 * the cluster's own directory. */
struct shelf *directory_shelf_of_machine(struct errand *errand, const char *shunned);
