/* Copies what lost a conflict into conflicts/, as DIRECTORY/STEM~HASH.EXTENSION.
 *
 * Every node that learns of a loser saves it, once. The decision is committed with the record, as
 * a row that holds on to the content until the copy is durable. */
#pragma once

#include "node/folder/catalog.h"
#include "node/folder/trouble.h"

struct conflicts {
    struct list copies;
    uint64_t next_number;
};

struct content_list {
    const struct content **items;
    size_t count, capacity;
};

void conflicts_init(struct folder *folder);
bool conflicts_load(struct folder *folder, struct error *error);
/* Before a commit, writes copies under temporary names; after it, gives them their own. */
void conflicts_write(struct folder *folder);
void conflicts_publish(struct folder *folder);
void conflicts_describe(struct folder *folder, Control__Status *status, struct arena *arena);
/* Whether a copy of this content has yet to be read out of the chunk store. If that is damaged, a
 * file that holds the content may be all there is of it. */
bool conflicts_await(struct folder *folder, const struct content *content);
/* Adds those that it holds on to, for a recount of references. */
void conflicts_list_contents(const struct folder *folder, struct content_list *contents);
void conflicts_free(struct folder *folder);

/* After each change to a record: saves its losing versions. */
void conflicts_note_versions(struct folder *folder, struct item *item);
/* Whether the item has lost its name to different content, and has yet to be saved. */
bool conflicts_is_unsaved(const struct item *item);
void conflicts_note_outnamed(struct folder *folder, struct item *item);
/* Moves a file that was written while we replaced it, and so is in no record. */
void conflicts_rescue(struct folder *folder, const struct file_place *from, const char *path,
                      uint64_t unique);
