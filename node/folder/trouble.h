/* What the core does about a file that it cannot handle: it says so once, shows it in its status,
 * carries on with the others, and tries again later. */
#pragma once

#include "base/arena.h"
#include "base/buffer.h"
#include "base/log.h"
#include "proto/control.pb-c.h"

struct entry;
struct folder;

/* Pauses that double. Zeroed, it is due at once. */
struct retry {
    int64_t due_ns, delay_ns;
};

void retry_later(struct folder *folder, struct retry *retry, int64_t first_ns, int64_t longest_ns);

/* "PATH: what: the text of `code`", where the path is a name in a directory. With no directory,
 * `name` is the whole path. A code of 0 is left out. */
struct trouble {
    const struct entry *directory;
    const char *name;
    const char *what;
    int code;
};

void trouble_log(struct folder *folder, enum log_level level, struct trouble trouble);
void trouble_describe(struct trouble trouble, Control__Status *status, struct arena *arena);
