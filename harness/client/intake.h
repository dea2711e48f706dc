/* A local file, or standard input, that is read once from its start to its end. */
#pragma once

#include <sys/stat.h>

#include "harness/client/errand.h"

struct intake {
    struct errand *errand;
    const char *name; /* for messages */
    int fd;
    struct stat status; /* when it was opened */
    bool has_ended;
};

/* A NULL path is standard input. Only a success needs closing. */
bool intake_open(struct intake *intake, struct errand *errand, const char *path, const char *name,
                 struct error *error);
void intake_close(struct intake *intake);

/* Adds to the `*size` bytes that are at `to`, until there are `room`, the input has ended, or a
 * moment has passed. At the end, it fails if the file has changed since it was opened. */
bool intake_read(struct intake *intake, uint8_t *to, size_t room, size_t *size,
                 struct error *error);
