/* Does what a page tells its reader to, in a directory that looks like a checkout, and compares the
 * outcome with what the page shows. docs/testing.md gives the rules for a page's author. */
#pragma once

#include "tests/e2e/manual/page.h"

enum transcript_scope {
    TRANSCRIPT_CONSOLES, /* the blocks that show output, and whole scenarios in the simulator */
    TRANSCRIPT_ALL,      /* every block, in order */
};

/* Adds a fault to the page for each surprise, and returns how many commands it ran. */
size_t transcript_follow(struct page *page, enum transcript_scope scope);
