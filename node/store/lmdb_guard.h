/* LMDB reads its file through a map, and follows what it finds there. If the file is cut short or
 * garbled while it is open, the process gets SIGBUS or SIGSEGV. A guard makes that a report. */
#pragma once

#include <stdbool.h>

#include "base/buffer.h"

/* Call when a database is opened. Signals that are none of its business go where they went. */
void guard_install(void);
/* The map, whose bytes this thread hands out. A fault in them ends the process as below. */
void guard_watch(struct bytes map);

/* For a call that only reads. False if it faulted. */
bool guard_read(void (*call)(void *context), void *context);
/* Around calls that write. LMDB's memory is in no state to go on from after a fault there, so the
 * process says that the database is damaged, and exits with 3. */
void guard_writing(bool is_writing);
/* Does as a fault does. It is for LMDB's assertions. */
void guard_trip(void);
