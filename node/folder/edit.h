/* Turns what a user did into new versions of records.
 *
 * A user acts on what is in the directory, which may be behind the records, and may be a repair
 * that the view derived. So a change supersedes only the content that its entry had, and it writes
 * down any repair that it builds on: otherwise a suppressed move, a conflict's loser or a deleted
 * parent would come back, or go, by itself. */
#pragma once

#include "node/folder/entries.h"

struct folder;

/* Gives a new entry its record. */
void edit_create(struct folder *folder, struct entry *entry);
/* Call before the entry is updated. */
void edit_write(struct folder *folder, struct entry *entry, const struct content *content,
                int64_t mtime_ns);
/* Call before the entry is moved. */
void edit_move(struct folder *folder, struct entry *entry, struct entry *parent, const char *name);
void edit_mode(struct folder *folder, struct entry *entry, uint16_t mode);
/* Call before the entry is removed. */
void edit_delete(struct folder *folder, struct entry *entry);
/* Keeps a directory that the view has dropped, where it is, since it cannot be emptied. */
void edit_keep_directory(struct folder *folder, struct entry *entry);

/* These are the node's own doing, not a user's. None revives a deleted record. */
void edit_place(struct folder *folder, struct item *item, struct dot parent, const char *name);
/* Lifts the record's place and mode above those of any tombstone that has been collected. */
void edit_restamp(struct folder *folder, struct item *item);
/* Gives a live record a new version, so that every peer is sent it again. */
void edit_reassert(struct folder *folder, struct item *item);
/* Takes a version that is not shown out of its record. */
void edit_drop_version(struct folder *folder, struct item *item, struct dot dot);
