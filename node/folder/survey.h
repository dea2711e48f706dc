/* Finds out what users did to the directory.
 *
 * A journal entry is only a hint to look at a name, and a scan is a hint for every name, so lost
 * and repeated entries do no harm. This file keeps the queue of looks, and decides when the
 * directory has been seen whole enough to conclude that something was deleted. What one sighting
 * means is interpret.c's to say. */
#pragma once

#include "node/folder/entries.h"
#include "node/folder/trouble.h"

enum look_state {
    LOOK_DONE,
    LOOK_READY,
    LOOK_STALLED,   /* its directory is not where it was */
    LOOK_POSTPONED, /* it depends on whether a missing entry turns up */
    LOOK_TROUBLED,  /* the name could not be examined */
    LOOK_SKIPPED,   /* a special file; kept so as to warn only once */
    LOOK_STATE_COUNT,
};

struct look {
    struct entry *directory;
    struct table_link by_name;
    struct list state_link, directory_link;
    enum look_state state;
    enum journal_kind hint;
    int64_t unheard_since_ns; /* writes since then may not have been journalled; or NEVER */
    bool is_last_chance;      /* it may not be postponed again */
    bool was_skipped;
    int error;
    char name[]; /* empty: list the directory */
};

struct survey {
    struct table looks, watches;
    struct list by_state[LOOK_STATE_COUNT];
    struct list listings; /* ready too, but after the names, which keeps the queue short */
    size_t open_count;    /* ready, stalled or postponed */
    size_t scanned_count; /* those of them that a listing made */

    struct list missing;   /* of entries' extras, as is the next */
    struct list displaced; /* missing, and something else has their name */
    struct list unwatched; /* directories that must be polled */

    uint32_t scan;
    bool is_first_scan;
    bool directories_changed; /* stalled and troubled looks may now succeed */
    bool owes_poll;           /* what is missing may have moved to where no watch would tell */
    bool is_answering_status;
    int64_t unsettled_since_ns, rescan_ns, status_ns;
    int64_t slice_ns, surveyed_ns; /* on the files' clock */
    struct retry stalled_retry, troubled_retry, poll;
    uint64_t polled_change_count;
};

void survey_init(struct folder *folder);
/* Starts the first scan, once the entries are loaded. */
void survey_start(struct folder *folder, int64_t surveyed_ns);
void survey_work(struct folder *folder);
/* After the reader's work: if nothing is outstanding, notes that all is recorded up to now. */
void survey_note_progress(struct folder *folder);
/* A status request must account for changes that no watch reports. */
void survey_before_status(struct folder *folder);
void survey_describe(struct folder *folder, Control__Status *status, struct arena *arena);
void survey_free(struct folder *folder);

struct look *survey_look(struct folder *folder, struct entry *directory, const char *name);
void survey_list(struct folder *folder, struct entry *directory);
/* Lists the directory if this scan has not, or if it has been made anew since it was watched. */
void survey_visit(struct folder *folder, struct entry *directory);

/* Has a user's change to a name, or to the directory if the name is empty, flushed before it is
 * committed. Otherwise a power cut could undo it, and the undoing would spread as a new change. */
void survey_adopt(struct folder *folder, const struct entry *directory, const char *name);
void survey_mark_missing(struct folder *folder, struct entry *entry);
/* Says that the entry is at its name, and so that no other is. */
void survey_mark_present(struct folder *folder, struct entry *entry);
/* Removes an entry that has no children, with all that refers to it. */
void survey_remove_entry(struct folder *folder, struct entry *entry);
/* Records that a user deleted the entry and all beneath it. */
void survey_delete(struct folder *folder, struct entry *entry);

/* While a name is contested, the records show a clash that never existed in the directory, so they
 * must be neither sent nor installed. */
bool survey_is_contested(const struct folder *folder);
