/* What a page names must exist: the files and headings that it links to, paths in the repository,
 * tests and their cases, targets of make, and the commands and flags of replibed. */
#pragma once

#include "tests/e2e/manual/page.h"
#include "tests/support/scratch.h"

/* Adds a fault to the page for each that does not. */
void references_check(struct page *page, struct scratch *scratch);
