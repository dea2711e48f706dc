/* The two directory trees of a node, and the way from a place to a descriptor. */
#pragma once

#include "node/core/files.h"

struct directory_handle {
    int descriptor; /* possibly O_PATH */
    uint64_t device, inode;
    bool borrowed;
};

struct areas {
    char *folder_path, *conflicts_path;
    struct directory_handle folder; /* its descriptor is -1 while it is absent */
    struct directory_handle own;    /* FILES_OWN_DIRECTORY, as the root's last check found it */
    bool has_file_handles;
};

/* An absent folder is no failure. */
bool areas_open_folder(struct areas *areas, struct error *error);
/* The actions that files.h describes. */
bool areas_check_root(struct areas *areas, bool claim, struct error *error);
/* An empty name means the descriptor's own file. */
int areas_stat(const struct areas *areas, int descriptor, const char *name, struct file_stat *stat);
/* Whether the place says by itself that its directory is on the file system of the folder's root.
 */
bool areas_is_on_main_device(const struct file_place *place);

/* Opens the place's directory, and ignores its name. With `make`, it makes the missing directories
 * of AREA_CONFLICTS, durably. The handle is to be closed even if this fails. */
int areas_open_directory(const struct areas *areas, const struct file_place *place, bool make,
                         struct directory_handle *directory);
/* The same, once the name is known to be a single component. */
int areas_open_parent(const struct areas *areas, const struct file_place *place, bool make,
                      struct directory_handle *directory);
void directory_handle_close(struct directory_handle *directory);
