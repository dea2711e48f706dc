/* A name that a call is about to make, move or remove, as a directory and one component. */
#pragma once

#include <limits.h>

#include "fault/disk/shim/attempt.h"

struct site {
    int directory;
    char name[NAME_MAX + 1];
    bool is_ours; /* it is on the disk */
    bool is_lock; /* of the database: it suffers no fault, but it does change its directory */
    int opened;
};

/* Close it whatever it turns out to be. */
void site_open(struct site *site, int directory, const char *path);
void site_close(struct site *site);

/* Begins a change of names, with its directories looked at. `from` may be NULL. */
void site_begin(struct attempt *attempt, enum change_kind kind, const struct site *from,
                const struct site *to);
/* As attempt_admit. */
bool site_admit(struct attempt *attempt, const struct site *to, bool needs_room);
