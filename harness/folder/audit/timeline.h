/* Who knew what, and when.
 *
 * A completed converge is the only proof that one node has another's changes, so that is all that
 * orders them here. Two deeds that it does not order count as concurrent, though one may in fact
 * have seen the other. A node becomes a new actor when it is wiped or restored, since it may then
 * no longer know its own past.
 *
 * A timeline covers a set of members: some node, and all those with a path of edges to it. What
 * happens downstream of them cannot concern them. */
#pragma once

#include "harness/history/history.h"

/* One effect of one operation. Deeds are in one array, so their addresses give their order. */
struct deed {
    const struct effect *effect;
    size_t position; /* of its event in the history */
    size_t node, actor;
    const size_t *known; /* for each actor, its deeds before this position were known */
    size_t since;        /* the position of the last converge in which its node took part */

    bool unmounted; /* it was done to the stand-in for an unmounted folder */
    bool undoable;  /* at some moment, no disk was sure to hold it */
    bool doubtful;  /* a node that forgot its records may have undone or doubled it */

    /* Set by contest_era. */
    bool contested;      /* a conflict rule may decide what is at its paths */
    bool mode_contested; /* or what mode its directory has */
    bool shuffled;       /* its names were reused, so a node may have seen a passing clash */
    bool splittable;     /* a move that a node may have taken for a delete and a create */
    bool carried; /* such a move, of a directory, may have taken its file along as a rename */
};

/* A wipe or a restore. */
struct loss {
    size_t position, node;
    const struct capture *before, *after; /* NULL if the history lacks them */
    /* The node will take files in its folder for new ones, though others may know them. */
    bool forgets;
};

struct power_cut {
    size_t position, node;
    const struct capture *before, *after; /* NULL if the history lacks them */
    /* Unrecorded contents that it may have destroyed, and what it may have left of them. */
    ARRAY(const struct file_entry *) taken, remnants;
    ARRAY(const struct file_entry *)
    carried_out; /* by a directory that is outside the folder again */
};

struct timeline {
    const bool *members;
    ARRAY(struct deed) deeds;
    /* An era is a run of deeds, ended by a converge that left every member knowing them all, for
     * good. Each item is the index of the first deed after one era. */
    ARRAY(size_t) era_ends;
    ARRAY(struct loss) losses;
    ARRAY(struct power_cut) power_cuts;
    const bool *last_reach; /* of a completed converge after all deeds and losses; or NULL */
    bool opaque;            /* a folder was wiped, saved or restored while it was unmounted */
};

void timeline_build(struct timeline *timeline, const struct history *history, const bool *members,
                    struct arena *arena);

static inline bool deed_knows(const struct deed *deed, const struct deed *other)
{
    return deed->actor == other->actor ? other <= deed
                                       : other->position < deed->known[other->actor];
}

/* "b's write of docs/plan.txt (history line 12)". */
const char *show_deed(struct arena *arena, const struct history *history, const struct deed *deed);
