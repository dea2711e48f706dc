/* What passes through FILES_OWN_DIRECTORY, and how a crash in the middle is understood.
 *
 * A new file is staged there and flushed, then a row that says so is committed, and only then is it
 * renamed into place. After a crash, the row and the staged name together tell exactly whether it
 * was installed, and so whether a user who has since changed it had seen it.
 *
 * A file that is replaced or deleted is first moved there, and removed only if no one has written
 * to it meanwhile. An entry that is in its own way, as in a swap of names, is parked there. */
#pragma once

#include "node/folder/entries.h"
#include "node/folder/extract.h"

enum {
    STAGING_NAME_BYTES = 48
};

struct staged {
    struct item *item;
    struct list link;
    uint64_t number;
    char name[STAGING_NAME_BYTES];
    struct extraction extraction;
    struct file_stat stat; /* once it is complete */
};

/* The start of a file whose record has yet to come. Zeroed, it is empty. */
struct draft {
    bool is_open;
    int handle;
    uint64_t number, size;
};

struct staging {
    struct list staged, waste;
    uint64_t next_number;
};

void staging_init(struct folder *folder);
/* After the entries are loaded: finishes or forgets what the last start left half done. */
bool staging_recover(struct folder *folder, struct error *error);
/* After each commit: removes the waste. */
void staging_purge(struct folder *folder);
void staging_free(struct folder *folder);

/* Starts or continues staging the item's shown version. If it fails, nothing is left staged. */
int staging_write(struct folder *folder, struct item *item, size_t *budget_bytes);
bool staging_is_ready(const struct item *item);
void staging_discard(struct folder *folder, struct item *item);

int staging_extend_draft(struct folder *folder, struct draft *draft, const struct content *part);
void staging_drop_draft(struct folder *folder, struct draft *draft, bool remove);

/* These give 0 or an errno value. The caller updates the entries. */
int staging_install(struct folder *folder, struct item *item, struct entry *directory);
/* Exchanges the staged file with the item's entry. */
int staging_replace(struct folder *folder, struct item *item);
int staging_remove(struct folder *folder, struct entry *entry);
/* The name under which an entry is parked. */
void staging_parked_name(const struct item *item, char name[STAGING_NAME_BYTES]);
