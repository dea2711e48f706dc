/* The directory of a long-lived cluster. Besides a directory for each node, it holds:
 *
 *   supervisor.log            what the cluster was asked to do, and what befell it
 *   .cluster/                 private to its owner
 *     manifest.yaml           the format's version, and the topology
 *     lock                    held for as long as the supervisor or any node lives
 *     socket                  where the supervisor listens
 *
 * Only the kernel says whether a cluster is up, through the socket and the lock. So a supervisor
 * that was killed leaves nothing to clean up, and no process number is ever trusted. */
#pragma once

#include "harness/scenario/topology.h"

#define CLUSTER_DIRECTORY_FORMAT 1

struct cluster_directory {
    const char *given; /* as the user wrote it, for messages */
    const char *root, *log, *manifest;
    int private_fd;
};

/* Without `create`, a directory that holds no cluster is an input error. Close it either way. */
bool cluster_directory_open(struct cluster_directory *directory, const char *path, bool create,
                            struct arena *arena, struct error *error);
void cluster_directory_close(struct cluster_directory *directory);

bool cluster_directory_has_manifest(const struct cluster_directory *directory);
/* Refuses a later format. `overrides` may be NULL. */
bool cluster_directory_load(const struct cluster_directory *directory, struct topology *topology,
                            const struct overrides *overrides, struct arena *arena,
                            struct error *error);
bool cluster_directory_save(const struct cluster_directory *directory,
                            const struct topology *topology, struct arena *arena,
                            struct error *error);

/* These give a descriptor, or -1. */

/* Waits for processes that are on their way out. A cluster that is up is an input error. */
int cluster_directory_lock(const struct cluster_directory *directory, struct error *error);
/* Needs the lock. */
int cluster_directory_listen(const struct cluster_directory *directory, struct error *error);
/* `*down` tells a cluster that is not up from any other failure. */
int cluster_directory_connect(const struct cluster_directory *directory, bool *down,
                              struct error *error);
