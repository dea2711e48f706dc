/* Plain facts about a history and its captures, which several checks need. */
#pragma once

#include "harness/check/check.h"

/* The first node that has paths both to and from this one. `paths` is from history_paths. */
size_t group_leader(const bool *paths, size_t node_count, size_t node);

/* Says which file of a capture could not be read, or gives NULL. */
const char *find_unreadable(struct judge *judge, const struct capture *capture);
/* NULL if there is none. */
const struct inspected_record *find_record(const struct folder_inspection *database, struct dot id);

/* Printable words for details, in the arena. */
const char *show_dot(struct arena *arena, struct dot dot);
/* Its path, or its name if it has none. */
const char *record_place(const struct inspected_record *record);
const char *show_record(struct arena *arena, const struct inspected_record *record);

/* What has happened up to some point of a history, that makes a missing tombstone innocent. */
struct past {
    int64_t least_offset_ns, greatest_offset_ns; /* of any clock, at any time */
    bool rolled_back;                            /* some node was wiped or restored */
    bool was_corrupted;                          /* some node was, by a `corrupt` step */
};

void past_add(struct past *past, const struct history_event *event);
/* Whether a tombstone may have been collected although some node lacks it now. */
bool past_excuses_collection(const struct past *past, const struct history_setup *setup,
                             int64_t time_ns);
