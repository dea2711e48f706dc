/* Changes to text that mostly leave its syntax whole, so that they reach what it means. */
#pragma once

#include "tests/fuzz/fuzz.h"

/* Drops, copies or moves a line; or puts another word, or a number at a limit, in a word's place.
 */
void text_mutate(struct buffer *text, struct mutation *mutation);
