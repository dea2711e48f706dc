#include "harness/page/html.h"

#include <assert.h>
#include <string.h>

#include "base/text.h"

static void append_escaped(struct buffer *to, struct bytes text)
{
    struct buffer printable = {0};
    text_make_printable(&printable, text);
    for (size_t i = 0; i < printable.size; i++) {
        uint8_t byte = printable.data[i];
        if (strchr("<>&\"'", byte))
            buffer_printf(to, "&#%d;", byte);
        else
            buffer_append(to, &byte, 1);
    }
    buffer_free(&printable);
}

/* `conversion` is one whole directive, such as "%.1f". */
static void convert(struct buffer *to, const char *conversion, va_list *arguments)
{
    char letter = conversion[strlen(conversion) - 1];
    if (letter == '%') {
        buffer_append_text(to, "%");
    } else if (letter == 's') {
        assert(strcmp(conversion, "%s") == 0);
        const char *text = va_arg(*arguments, const char *);
        append_escaped(to, bytes_of_text(text ? text : ""));
    } else if (strchr("fg", letter)) {
        double number = va_arg(*arguments, double);
        buffer_printf(to, conversion, number);
    } else if (strstr(conversion, "ll")) {
        long long number = va_arg(*arguments, long long);
        buffer_printf(to, conversion, number);
    } else if (strpbrk(conversion, "lz")) {
        long number = va_arg(*arguments, long);
        buffer_printf(to, conversion, number);
    } else {
        int number = va_arg(*arguments, int);
        buffer_printf(to, conversion, number);
    }
}

void html_printf(struct buffer *to, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    for (const char *at; (at = strchr(format, '%'));) {
        buffer_append(to, format, (size_t)(at - format));
        char conversion[16] = {0};
        size_t length = 2 + strspn(at + 1, "0123456789.+-lz");
        assert(length < sizeof conversion && strchr("%sfgduox", at[length - 1]));
        memcpy(conversion, at, length);
        convert(to, conversion, &arguments);
        format = at + length;
    }
    buffer_append_text(to, format);
    va_end(arguments);
}

void html_lines(struct buffer *to, struct bytes text)
{
    html_printf(to, "<pre>");
    for (size_t from = 0, end = 0; from < text.size; from = ++end) {
        while (end < text.size && text.data[end] != '\n')
            end++;
        append_escaped(to, bytes_of(text.data + from, end - from));
        html_printf(to, "\n");
    }
    html_printf(to, "</pre>");
}

void html_table_begin(struct buffer *to, const char *headings)
{
    html_printf(to, "<div class=scroll><table><thead><tr>");
    for (const char *at = headings;; at++) {
        bool is_numeric = *at == '>';
        at += is_numeric;
        size_t length = strcspn(at, "|");
        buffer_append_text(to, is_numeric ? "<th class=n>" : "<th>");
        append_escaped(to, bytes_of(at, length));
        at += length;
        if (!*at)
            break;
    }
    html_printf(to, "<tbody>\n");
}

void html_table_end(struct buffer *to)
{
    html_printf(to, "</table></div>\n");
}
