/* What has changed since the last flush. A few files are flushed one by one. Many are flushed by
 * one call for each file system, which is far quicker but also waits for other programs' writes. */
#pragma once

#include "base/array.h"
#include "node/mirror/areas.h"

struct dirty_file {
    int descriptor;
    uint64_t device, inode;
};

/* A zeroed one is empty. */
struct dirty_set {
    ARRAY(struct dirty_file) files;
    bool many;      /* from then on, it holds only one more file for each further file system */
    bool unreached; /* a file could not be opened, and no other is known on its file system */
};

/* These take descriptors of any kind, and keep none of them. */
void dirty_add_directory(struct dirty_set *set, const struct directory_handle *directory);
/* A regular file or a directory. `parent` is where it is, or NULL if that is not known. */
void dirty_add_file(struct dirty_set *set, int descriptor, const struct directory_handle *parent);
/* Anything on the directory's file system. */
void dirty_add_file_system(struct dirty_set *set, const struct directory_handle *directory);
bool dirty_has_file_system(const struct dirty_set *set, const struct directory_handle *directory);

/* Leaves the set empty, even if it fails. */
int dirty_flush(struct dirty_set *set);
void dirty_free(struct dirty_set *set);
