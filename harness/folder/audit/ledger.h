/* The account of every content and name that users wrote: who made it, who knowingly ended it, and
 * how many copies the conflict rules can explain. It holds whatever was concurrent. */
#pragma once

#include "harness/folder/audit/audit.h"
#include "harness/folder/audit/path_tree.h"
#include "harness/folder/audit/timeline.h"

struct deed_link {
    struct deed_link *next;
    const struct deed *deed;
};

/* One content: a file's bytes, or a link's target. Equal contents share an account. */
struct account {
    struct table_link link;
    struct list order;
    const struct file_entry *entry;
    const struct deed *last_birth; /* on a mounted folder; or NULL */
    struct deed_link *deaths;      /* overwrites and removals that saw it, the last first */
    struct deed_link *rescues;     /* contested moves and chmods, which may outlive a removal */
    size_t instances;              /* the most files that can have come to hold it */
    bool contested, shuffled, moved;
    bool forgotten;                   /* a node that held it lost its records */
    const struct deed *undoable_move; /* the first */
    /* The last wipe or restore of a node that held it, and the last that left no one holding it. */
    size_t endangered_at, destroyed_at;

    /* For counting in one listing at a time. */
    size_t stamp, seen;
    const char *seen_at;
};

struct ledger_name {
    struct path_node node;
    bool of_file, of_directory;
    const struct deed *made; /* a mkdir that nothing can have undone */
    bool directory_left;     /* some directory of this name was removed or renamed */
    size_t stamp;
};

struct ledger {
    struct audit *audit;
    const struct timeline *timeline;
    struct table table;
    struct list accounts;
    struct path_tree names; /* every last part of a path that a user made */
    size_t stamp;
    size_t blind_removals;     /* that may have removed something other than what they saw */
    size_t last_blind_move;    /* the position after the last such move */
    size_t uncaptured_loss_at; /* the last wipe, restore or power cut that lacks its captures */
    bool directory_moved;
    const struct deed *undoable_directory_move; /* the first */
};

static inline struct arena *ledger_arena(const struct ledger *ledger)
{
    return ledger->audit->judge->arena;
}

static inline const struct history *ledger_history(const struct ledger *ledger)
{
    return ledger->audit->judge->history;
}

/* The ledger must not move afterwards. */
void ledger_init(struct ledger *ledger, struct audit *audit, const struct timeline *timeline);
/* NULL for a content that no deed so far wrote, and for an entry that has none. */
struct account *ledger_find(const struct ledger *ledger, const struct file_entry *entry);
/* Before all deeds: lets what a power cut left of unrecorded writes exist, though it need not. */
void ledger_add_remnants(struct ledger *ledger, const struct power_cut *cut);
/* In order, each after its era has been contested. */
void ledger_add_deed(struct ledger *ledger, const struct deed *deed);
/* After all deeds. */
void ledger_add_loss(struct ledger *ledger, const struct loss *loss);
void ledger_add_power_cut(struct ledger *ledger, const struct power_cut *cut);

/* Of the path's last part. */
struct ledger_name *ledger_name_of(struct ledger *ledger, const char *path);
/* Gives a new stamp to what the members of a capture hold. */
void ledger_stamp_capture(struct ledger *ledger, const struct capture *capture, bool with_database);
