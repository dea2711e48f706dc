/* Reads new and changed files into the chunk store, and records them.
 *
 * A file is recorded only if it did not change while it was read and no program has it open for
 * writing, so no torn version is ever made. One that stays open, like a log, is read once it has
 * been quiet for a while. Large files are read a slice at a time, and small ones overtake them. */
#pragma once

#include "node/folder/entries.h"
#include "node/folder/trouble.h"
#include "node/store/content.h"

/* One attempt to read a file. */
struct pass {
    struct reading *reading; /* NULL if there is none */
    int handle;
    struct file_stat stat;
    uint64_t serial, offset;
    struct content_builder builder;
};

struct reader {
    struct list small, large, waiting, troubled;
    size_t open_count; /* all but the troubled */
    struct pass large_pass;
    uint64_t pass_count;
};

void reader_init(struct folder *folder);
/* `stat` is the file as it was just seen, and `hint` what the journal last said of it. */
void reader_queue(struct folder *folder, struct entry *entry, const struct file_stat *stat,
                  enum journal_kind hint);
void reader_cancel(struct folder *folder, struct entry *entry);
void reader_work(struct folder *folder);
void reader_describe(struct folder *folder, Control__Status *status, struct arena *arena);
void reader_free(struct folder *folder);
