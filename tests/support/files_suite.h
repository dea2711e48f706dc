/* What every `struct files` must do, real or virtual. The cases use nothing but the table. */
#pragma once

#include "node/core/files.h"
#include "tests/support/test.h"

/* Runs them as one cmocka group. `setup` leaves in `*state` a `struct files *` on an empty folder
 * that is not claimed yet, and where file permissions bind. */
int files_suite_run(const char *name, CMFixtureFunction setup, CMFixtureFunction teardown);

/* For these, the place of "a/b/c" is the name "c" in "a/b". They fail the test on an error. A place
 * lasts until the fourth call after its own. */
struct file_place *folder_place(const char *path);
struct file_stat files_stat(struct files *files, const char *path);
void files_put(struct files *files, const struct file_place *place, const char *text);
int files_watch(struct files *files, const char *directory);
/* Reads the journal, and compares it with "writing f, written f, touched g". Repeats of an entry
 * count as one, and all must be for this watch. */
void assert_journal(struct files *files, int watch, const char *expected);
