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

/* Reports contents that no member has any more. If the members have not `settled`, what is in their
 * databases counts too. */
void ledger_find_lost(struct ledger *ledger, const struct capture *final, bool settled);
/* Reports what the ledger cannot explain on one node. */
void ledger_judge_node(struct ledger *ledger, size_t node, const struct node_image *image,
                       bool settled);
