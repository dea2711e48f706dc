/* Where the files of a backlog are now, found by a walk of the node's data. It also opens up what
 * their owner has made read-only, and puts the modes back at the end.
 *
 * Functions that return int give 0 or an errno value, unless they open something. */
#pragma once

#include "fault/disk/backlog.h"

/* A directory, or a file that the backlog knows. */
struct resident {
    struct table_link link;
    struct sighting seen;    /* at the walk */
    struct resident *parent; /* NULL for the node's own directory, and for what has been removed */
    const char *name;
    int64_t foreign_ns; /* the last time that another process may have changed anything below it */
    uint32_t mode;      /* that it is to be left with */
    bool has_other_mode;
};

struct census {
    int home; /* borrowed */
    struct backlog *backlog;
    struct arena arena;
    struct table table;
    struct resident top;
    ARRAY(struct resident *) residents;
};

/* Whatever another process has changed becomes durable in the backlog. Finish it even if this
 * fails. It must not move meanwhile. */
int census_take(struct census *census, int home, struct backlog *backlog);
/* Sets the modes, and frees it. */
int census_finish(struct census *census);

/* NULL if the file is NULL or is nowhere. */
struct resident *census_find(const struct census *census, const struct known_file *file);
/* Gives a descriptor, or -1 with errno. */
int census_open(struct census *census, struct resident *resident, int flags);
/* Notes that it has moved, or with no parent that it is gone. The resident may be NULL. */
void census_move(struct census *census, struct resident *resident, struct resident *parent,
                 const char *name);
