/* The change journal, from inotify. */
#pragma once

#include "base/list.h"
#include "base/table.h"
#include "node/mirror/areas.h"

/* It must not move once it is open. */
struct journal {
    int descriptor;
    int root_watch; /* always there, so that moving the folder wakes the host; or 0 */
    struct table watches;
    struct list all_watches;
};

/* It is to be closed even if this fails. */
bool journal_open(struct journal *journal, struct error *error);
void journal_close(struct journal *journal);
void journal_watch_root(struct journal *journal, const struct areas *areas);

/* The actions that files.h describes. */
int journal_watch(struct journal *journal, const struct areas *areas,
                  const struct file_place *place, int *watch);
void journal_unwatch(struct journal *journal, int watch);
void journal_read(struct journal *journal, const struct areas *areas,
                  void (*each)(void *context, const struct journal_entry *entry), void *context);
