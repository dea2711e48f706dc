/* One `put`, `get`, `ls` or `rm` under way: how far it has come, and whether the user still wants
 * it. Progress shows on standard error, if that is a terminal. */
#pragma once

#include "base/arena.h"
#include "base/array.h"
#include "base/buffer.h"
#include "base/error.h"

struct skipped_path {
    const char *path, *reason;
};

struct errand {
    struct arena *arena;
    int interrupt_fd;
    const char *path; /* the one in hand */
    uint64_t file_count, done_bytes;
    uint64_t total_bytes; /* 0 if that is not known */
    ARRAY(struct skipped_path) skipped;

    int64_t began_ns, next_show_ns;
};

/* Catches Ctrl-C until the end, which only a success needs. */
bool errand_begin(struct errand *errand, struct arena *arena, struct error *error);
void errand_end(void);

/* Shows the progress now and then. Fails if the user has interrupted. */
bool errand_go_on(struct errand *errand, struct error *error);
/* Waits for poll's `events` on a descriptor, for at most that long. Fails as errand_go_on does. */
bool errand_wait(struct errand *errand, int fd, short events, int timeout_ms, bool *is_ready,
                 struct error *error);
/* Warns of something that is left out. */
void errand_skip(struct errand *errand, const char *path, const char *reason);
/* Appends "3 files, 1.5 MiB in 20 ms, 75 MiB/s". */
void errand_summarise(const struct errand *errand, struct buffer *to);

/* A path as it may be printed. The cluster's root is "/". */
const char *errand_shown(const struct errand *errand, const char *path);
/* "PATH: text of the code". It is an input error if the code says that the path is wrong. */
bool errand_fail(const struct errand *errand, const char *path, int code, struct error *error);
