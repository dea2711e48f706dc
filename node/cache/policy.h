/* A placement policy decides which keys a cache keeps, through five methods.
 *
 * Each request is a visit: `update` opens it and `close` ends it. In between, the cache asks
 * `where` the keys belong and, if that is here, how much `space` they need and what to `purge` for
 * it. Visits to different keys overlap. A policy keeps its order in rankings of lines; the cache
 * takes a line that it drops for a reason of its own, such as a delete, out of its ranking.
 *
 * The file policies/NAME.c defines `const struct policy_type NAME_policy`, and that is all. */
#pragma once

#include "base/random.h"
#include "node/cache/hierarchy.h"
#include "node/cache/lines.h"

enum {
    POLICY_RANKINGS = 4
};

/* What a cache's policy tells that of the cache below, with a request. See Hint in cache.proto. */
struct policy_hint {
    bool demotes;
    uint64_t capacity, clock, life;
};

struct policy_visit {
    const struct binding *binding;
    struct cache_line *lines[CACHE_MAX_KEYS]; /* one for each key */
    size_t source;                            /* the member that asked */
    struct policy_hint from_above;
    bool is_hit;

    struct policy_hint for_below; /* for `update` to fill */
    double note;                  /* the policy's own, from `update` to `close` */
    bool is_kept_below;           /* after a miss: a cache below holds the keys */
    bool is_unwanted; /* `where` named another node; a line with pending changes stays anyway */
};

struct policy {
    const struct policy_type *type;
    const struct hierarchy *hierarchy;
    size_t me, capacity;
    struct cache_lines *lines;
    struct ranking rankings[POLICY_RANKINGS];
    void *own; /* `own_bytes`, zeroed at first; plain data with no pointers */
};

struct policy_type {
    /* The member that should store the keys; with `not_me`, the one to ask for them, or NOWHERE.
     * Without `not_me` it is called once in a visit that succeeds, when the keys are at hand. */
    size_t (*where)(struct policy *policy, const struct policy_visit *visit, bool not_me);
    /* How many lines must go before so many new ones fit. */
    size_t (*space)(struct policy *policy, size_t new_count);
    /* A request has come. It may yet fail, so nothing that `close` could not take back changes. */
    void (*update)(struct policy *policy, struct policy_visit *visit);
    /* Gives up the least useful line that the cache holds, other than the visit's own. */
    struct cache_line *(*purge)(struct policy *policy, const struct policy_visit *visit);
    /* After a success, ranks each of the visit's lines that is held. */
    void (*close)(struct policy *policy, const struct policy_visit *visit, bool succeeded);

    size_t own_bytes;
    bool demotes; /* what it purges goes to the cache below */
};

/* Both are in the same order. The names end with NULL. */
extern const char *const policy_names[];
extern const struct policy_type *const policy_types[];

void policy_init(struct policy *policy, const struct hierarchy *hierarchy, size_t me,
                 struct cache_lines *lines);
void policy_free(struct policy *policy);
uint64_t policy_fingerprint(const struct policy *policy);

/* Methods for a policy that has nothing special to do. */

/* Every key belongs here, and comes from the node below that is in charge of it. */
size_t policy_where_here(struct policy *policy, const struct policy_visit *visit, bool not_me);
size_t policy_space_by_count(struct policy *policy, size_t new_count);
void policy_update_nothing(struct policy *policy, struct policy_visit *visit);
/* The oldest line of the first ranking. */
struct cache_line *policy_purge_oldest(struct policy *policy, const struct policy_visit *visit);
/* The lines become the newest of the first ranking, or the oldest if they are unwanted. */
void policy_close_by_recency(struct policy *policy, const struct policy_visit *visit,
                             bool succeeded);

/* The oldest line that is not the visit's own, or NULL. */
struct cache_line *policy_oldest_other(const struct ranking *ranking,
                                       const struct policy_visit *visit);
/* Stops remembering a line that the cache no longer holds. */
void policy_forget(struct policy *policy, struct cache_line *line);
