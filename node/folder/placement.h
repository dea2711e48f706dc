/* The changes to the directory that make it show one item, or cease to, in an order that works.
 *
 * Whatever is in the way is dealt with first; if that leads in a circle, one entry is parked.
 * Nothing is touched unless it is still as its entry says. If it is not, the survey is asked to
 * look, and the user's change becomes a version of its own. */
#pragma once

#include "node/folder/entries.h"

struct folder;

/* Of a shown item: whether it has an entry with the right content; with everything right. */
bool placement_has_content(const struct item *item);
bool placement_is_complete(const struct item *item);

/* Gives 0, EAGAIN if it must wait for something else, or what went wrong. */
int placement_apply(struct folder *folder, struct item *item);
