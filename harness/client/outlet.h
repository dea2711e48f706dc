/* Where content goes on this machine. A file is written with no name, and takes its place only when
 * it is whole, so not even `kill -9` leaves a part of it. A pipe or a device is written to as it
 * is.
 */
#pragma once

#include "harness/client/errand.h"
#include "harness/client/intake.h"

enum {
    MODE_NONE = -1 /* that of the file which it replaces, or else what the umask leaves */
};

struct outlet_plan {
    const char *path; /* NULL for standard output */
    const char *name; /* for messages */
    int mode;
    bool follows_link;   /* as for a name that the user gave; otherwise, whatever is there goes */
    const char *staging; /* if set, the file is written in this directory, and is made durable */
};

struct outlet {
    struct errand *errand;
    struct outlet_plan plan;
    int fd;
    bool is_stream;
    bool has_lost_reader;
    char *resolved;
    struct buffer temporary;
    bool is_named; /* the temporary name is taken */
};

/* Appends a new name that can be renamed to `path`, and returns the text. `staging` may be NULL. */
const char *outlet_temporary_name(struct buffer *to, const char *path, const char *staging);

/* Close it either way. */
bool outlet_open(struct outlet *outlet, struct errand *errand, struct outlet_plan plan,
                 struct error *error);
/* Drops a file that was not committed. */
void outlet_close(struct outlet *outlet);

/* Says that at least so much will come, which a file system takes faster in one piece. */
void outlet_reserve(struct outlet *outlet, uint64_t size);
/* Both count the bytes as done. */
bool outlet_write(struct outlet *outlet, struct bytes data, struct error *error);
bool outlet_write_all(struct outlet *outlet, struct intake *intake, struct error *error);
bool outlet_commit(struct outlet *outlet, struct error *error);
