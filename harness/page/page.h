/* A page is one HTML file that needs nothing else: its style and script are inside it, it may load
 * nothing, and all of it shows without the script. It is light or dark as the reader prefers.
 *
 * page.css has the classes for what goes in one: `figures` around plots that should sit side by
 * side, `note`, `warning`, `tiles`, and `badge` with a verdict's name. */
#pragma once

#include "harness/page/html.h"

void page_begin(struct buffer *to, const char *title);
/* The same for a page that is served, and fetches itself again every few seconds. */
void page_begin_live(struct buffer *to, const char *title);
/* Starts a section, which lasts until the next one. `id` is for links to it. */
void page_section(struct buffer *to, const char *id, const char *heading);
/* A figure with its name below it, for a <div class=tiles>. */
void page_tile(struct buffer *to, const char *name, const char *value);
void page_end(struct buffer *to);
