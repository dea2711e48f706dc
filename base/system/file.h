/* Whole files and directories by path, and the loops that a descriptor needs. Errors name the
 * path. Those that return int give 0 or an errno value. */
#pragma once

#include <sys/types.h>

#include "base/buffer.h"
#include "base/error.h"

/* Appends the file's content. */
bool file_read(const char *path, struct buffer *to, struct error *error);
/* Durable on return. A reader, even after a crash, finds the old content or the new. */
bool file_write_atomically(const char *path, struct bytes content, mode_t mode,
                           struct error *error);
/* What that refuses, as an input error: its rename would replace a link or a device itself. */
bool file_vet_destination(const char *path, struct error *error);
/* Anything that is there already, even a broken link, is an input error. */
bool file_write_new(const char *path, struct bytes content, mode_t mode, struct error *error);
/* Like `mkdir -p`. */
bool file_make_directories(const char *path, struct error *error);
/* Makes a directory that was not there, in one that is. A name that is taken gets -2, -3, … */
bool file_make_new_directory(struct buffer *path, struct error *error);
/* Makes the entry for `path` in its directory durable. */
bool file_sync_parent(const char *path, struct error *error);

/* A path that leads to an open file, for the calls that take no descriptor. */
struct descriptor_link {
    char path[32];
};

struct descriptor_link descriptor_link(int descriptor);
/* `*size` is the room, and then the count, which is short only at the end of the file. */
int descriptor_read(int descriptor, void *to, size_t *size);
/* Appends all that is left. */
int descriptor_read_rest(int descriptor, struct buffer *to);
int descriptor_write(int descriptor, struct bytes data);
/* Calls `each` for every name but "." and "..". The descriptor may be an O_PATH one. */
int descriptor_list(int directory, void (*each)(void *context, const char *name), void *context);
/* Lets this process open as many files as it may. Gives that number. */
uint64_t descriptor_raise_limit(void);
/* Closes it unless it is negative, and leaves it -1. Keeps errno. */
void descriptor_close(int *descriptor);
