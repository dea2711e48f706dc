/* A path as the user wrote it on the command line. */
#pragma once

#include "base/arena.h"
#include "base/error.h"

struct named_path {
    const char *path;     /* cleaned; NULL for standard input or output */
    const char *name;     /* its last part; NULL if it stands for a directory's content */
    bool wants_directory; /* it ends with a slash or a dot */
};

bool named_path_of_cluster(struct named_path *named, const char *text, struct arena *arena,
                           struct error *error);
bool named_path_of_machine(struct named_path *named, const char *text, struct arena *arena,
                           struct error *error);
