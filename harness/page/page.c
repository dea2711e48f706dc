#include "harness/page/page.h"

#include <string.h>

#include "page_assets.h"

/* Copies page.html from one of its {{slots}}, or its start, to the next. */
static void copy_after(struct buffer *to, const char *slot)
{
    const char *from = slot ? strstr(page_html, slot) + strlen(slot) : page_html;
    const char *next = strstr(from, "{{");
    buffer_append(to, from, next ? (size_t)(next - from) : strlen(from));
}

static void begin(struct buffer *to, const char *title, const char *head)
{
    copy_after(to, NULL);
    html_printf(to, "%s", title);
    copy_after(to, "{{title}}");
    buffer_append_text(to, head);
    copy_after(to, "{{head}}");
    buffer_append_text(to, page_css);
    copy_after(to, "{{style}}");
}

void page_begin(struct buffer *to, const char *title)
{
    begin(to, title, "");
}

void page_begin_live(struct buffer *to, const char *title)
{
    begin(to, title, live_html);
}

void page_section(struct buffer *to, const char *id, const char *heading)
{
    html_printf(to, "</section>\n<section id=\"%s\"><h2>%s</h2>\n", id, heading);
}

void page_tile(struct buffer *to, const char *name, const char *value)
{
    html_printf(to, "<div><b>%s</b><span>%s</span></div>", value, name);
}

void page_end(struct buffer *to)
{
    copy_after(to, "{{body}}");
    buffer_append_text(to, REPLIBED_VERSION);
    copy_after(to, "{{version}}");
    buffer_append_text(to, page_js);
    copy_after(to, "{{script}}");
}
