/* The shim: a library that is preloaded into a node, and stands between it and the C library.
 *
 * A call that concerns the node's data is counted, may spring the trap or fail, and is recorded in
 * the undo log. Any other passes through, as do the shim's own. One lock covers a change and its
 * record, but not the wait for a flush. */
#pragma once

#include <dlfcn.h>

#include "fault/disk/undo_log.h"

/* Begins the definition of what takes the place of a function of the C library. The symbol is
 * given by name, since the headers rename some functions and define others inline. */
#define INTERPOSE(type, name, parameters)                                                          \
    __attribute__((visibility("default"))) type shim_##name parameters __asm__(#name);             \
    type shim_##name parameters

/* Another name for one of those, as `pwrite64` is for `pwrite`. */
#define ALIAS(other, name)                                                                         \
    __attribute__((visibility("default"),                                                          \
                   alias(#name))) extern __typeof__(shim_##name) shim_##other __asm__(#other)

/* The function whose place it took: a sanitizer's, or the C library's. */
#define NEXT(name)                                                                                 \
    __extension__({                                                                                \
        static void *_Atomic next;                                                                 \
        if (!next)                                                                                 \
            next = dlsym(RTLD_NEXT, #name);                                                        \
        (__typeof__(shim_##name) *)next;                                                           \
    })

enum area {
    AREA_NONE,
    AREA_DATABASE, /* the directory itself, where the lock files are */
    AREA_DATA,
};

/* False while it has no disk, and within its own calls. */
bool shim_is_active(void);
/* Always AREA_NONE while it is not active, and for a lock file. */
enum area shim_area_of(int descriptor);
bool shim_shares_device(int descriptor);
bool shim_is_lock_name(const char *name);
/* True, with errno, if the disk gives errors and holds that file. */
bool shim_fails_reads(int descriptor);
/* Notes, unless the code is 0, that the undo log no longer has all that a power cut needs. */
void shim_note_failure(int code);

/* Take and release the lock. Releasing keeps errno. */
struct undo_log *shim_enter(void);
void shim_leave(void);
/* With the lock: counts a write or a flush, and springs the trap. False, with errno, if the disk
 * fails it. */
bool shim_admit(bool needs_room);
