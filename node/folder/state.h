/* The whole state of one folder node, and the few services that all its parts share.
 *
 *   directory --survey, reader--> entries --edit--> catalog --serve--> peers
 *   directory <--install--------- view <----------- catalog <--pull, fetch, merge-- peers
 */
#pragma once

#include "node/folder/collect.h"
#include "node/folder/conflicts.h"
#include "node/folder/entries.h"
#include "node/folder/fetch.h"
#include "node/folder/folder.h"
#include "node/folder/install.h"
#include "node/folder/pull.h"
#include "node/folder/reader.h"
#include "node/folder/repair.h"
#include "node/folder/serve.h"
#include "node/folder/staging.h"
#include "node/folder/survey.h"
#include "node/folder/view.h"

struct peer {
    size_t index, member;
    const struct peer_config *config;
    uint32_t link; /* numbers this connection among all that the core has had; 0 if there is none */
    struct outflow outflow;
    struct inflow inflow;
    struct orders orders;
};

struct folder {
    struct env *env;
    struct allocator *allocator;
    struct files *files;
    const struct core_config *config;
    size_t member;
    size_t last_found_member;

    int64_t now_ns, wake_ns;
    struct dot last_dot; /* the last that this start has given out */
    bool must_flush;     /* the next commit speaks of changes to the directory */
    uint64_t saved_change_count, ordered_change_count;
    uint32_t last_link;

    struct chunks chunks;
    struct catalog catalog;
    struct entries entries;
    struct survey survey;
    struct reader reader;
    struct staging staging;
    struct installer installer;
    struct conflicts conflicts;
    struct fetcher fetcher;
    struct preview preview;
    struct collector collector;
    struct repairer repairer;
    struct peer *peers;
};

static inline int64_t folder_option(const struct folder *folder, enum folder_option option)
{
    return folder->config->options[option];
}

/* Asks for `work` to be called again by then. It holds for the present call only. */
static inline void folder_wake(struct folder *folder, int64_t when_ns)
{
    folder->wake_ns = MIN(folder->wake_ns, when_ns);
}

/* Rises with every change to a record or an entry. */
static inline uint64_t folder_change_count(const struct folder *folder)
{
    return folder->catalog.change_count + folder->entries.change_count;
}

/* The index of the member with this name, or the member count. */
size_t folder_find_member(struct folder *folder, const char *name);
/* Whether the time has come. If not, asks to be woken when it has. */
bool folder_is_due(struct folder *folder, int64_t when_ns);
