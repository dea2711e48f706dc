/* Which directory each of the journal's watches stands for. One that can get no watch is put on
 * survey.unwatched, to be polled. */
#pragma once

#include "node/folder/entries.h"

struct folder;

/* Gives 0, or why the directory cannot be read. */
int watch_start(struct folder *folder, struct entry *directory);
void watch_stop(struct folder *folder, struct entry *directory);
/* False if the directory at the entry's path is not the one that was watched. An inode number
 * alone cannot tell, since one that was deleted passes its number on. */
bool watch_is_current(struct folder *folder, struct entry *directory);
/* NULL for a watch that has been stopped. */
struct entry *watch_directory(struct folder *folder, int watch);
