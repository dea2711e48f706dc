/* What a cache holds: admitting and evicting lines, and their pending changes.
 *
 * A pending change is in the store from the commit before its acknowledgement until the node below
 * has acknowledged it in turn. It is written back as the key's whole content, again and again if
 * need be, while the line's jobs wait. So no copy can overtake a later change. */
#pragma once

#include "node/cache/cache_role.h"

/* Holds again the lines that have pending changes. */
bool holding_load(struct cache_tier *self, struct error *error);
void holding_free(struct cache_tier *self);

/* Evicts what the policy says. True once so many new lines fit; until then the job will be woken.
 */
bool holding_make_room(struct cache_tier *self, struct cache_job *job, size_t new_count);
/* The job needs no room any more. */
void holding_leave_queue(struct cache_tier *self, struct cache_job *job);

void holding_admit(struct cache_tier *self, struct cache_line *line);
/* For a held line that has no pending changes, and is not busy. */
void holding_drop(struct cache_tier *self, struct cache_line *line);
/* The state of a held line has changed. */
void holding_save(struct cache_tier *self, struct cache_line *line);
/* Starts to write a pending line back. It stays. */
void holding_write_back(struct cache_tier *self, struct cache_line *line);
void holding_write_all_back(struct cache_tier *self);

/* Shows the checks the lines that only memory holds. Call the second before any line changes. */
void holding_list(struct cache_tier *self);
void holding_unlist(struct cache_tier *self);

/* How many write-backs and demotions have a connection to go by. */
size_t holding_backlog(const struct cache_tier *self);
