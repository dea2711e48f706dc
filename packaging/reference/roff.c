#include "packaging/reference/roff.h"

#include <string.h>

#define SOURCE_WIDTH 78

static void escape(struct buffer *to, const char *text, size_t size)
{
    static const char special[] = "\\-'`\"~^";
    static const char *const escapes[] = {"\\e",   "\\-",   "\\(aq", "\\(ga",
                                          "\\(dq", "\\(ti", "\\(ha"};
    if (size > 0 && text[0] == '.')
        buffer_append_text(to, "\\&");
    for (size_t i = 0; i < size; i++) {
        const char *found = strchr(special, text[i]);
        if (found)
            buffer_append_text(to, escapes[found - special]);
        else
            buffer_append(to, text + i, 1);
    }
}

void roff_inline(struct buffer *to, const char *text)
{
    escape(to, text, strlen(text));
}

void roff_prose(struct buffer *to, const char *text)
{
    if (strstr(text, "\n ")) {
        roff_verbatim(to, text);
        return;
    }
    size_t line_start = to->size;
    while (*(text += strspn(text, " \n"))) {
        size_t size = strcspn(text, " \n"), space = to->size;
        bool is_first = space == line_start;
        if (!is_first)
            buffer_append_text(to, " ");
        escape(to, text, size);
        if (!is_first && to->size - line_start > SOURCE_WIDTH) {
            to->data[space] = '\n';
            line_start = space + 1;
        }
        text += size;
    }
    buffer_append_text(to, "\n");
}

void roff_verbatim(struct buffer *to, const char *text)
{
    buffer_append_text(to, ".nf\n");
    while (*text) {
        size_t size = strcspn(text, "\n");
        escape(to, text, size);
        buffer_append_text(to, "\n");
        text += size + (text[size] != '\0');
    }
    buffer_append_text(to, ".fi\n");
}
