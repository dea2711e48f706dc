#include "base/yaml/write.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "base/array.h"
#include "base/text.h"
#include "base/yaml/base64.h"

enum {
    LINE_COLUMNS = 100
};

static bool is_plain(struct bytes text)
{
    if (text.size == 0 || text.data[text.size - 1] == ' ' ||
        (text.size == 4 && strncasecmp((const char *)text.data, "null", 4) == 0))
        return false;
    bool is_negative = text.size > 1 && text.data[0] == '-' && isdigit(text.data[1]);
    if (!isalnum(text.data[0]) && text.data[0] != '/' && text.data[0] != '_' && !is_negative)
        return false;
    for (size_t i = 0; i < text.size; i++) {
        uint8_t byte = text.data[i];
        if (byte == 0 || byte >= 0x80 || !(isalnum(byte) || strchr(" _-./+%", byte)))
            return false;
    }
    return true;
}

/* Whether YAML takes all of the text beyond ASCII as it is, between quotes. */
static bool is_quotable(struct bytes text)
{
    /* Line and paragraph separators, the byte-order mark, and two that are not characters. */
    static const char *const special[] = {"\xe2\x80\xa8", "\xe2\x80\xa9", "\xef\xbb\xbf",
                                          "\xef\xbf\xbe", "\xef\xbf\xbf"};
    for (size_t i = 0; i < COUNT_OF(special) && text.size > 0; i++) {
        if (memmem(text.data, text.size, special[i], 3))
            return false;
    }
    struct buffer masked = {0}, escaped = {0};
    for (size_t i = 0; i < text.size; i++)
        *buffer_extend(&masked, 1) = text.data[i] < 0x80 ? '.' : text.data[i];
    text_escape(&escaped, buffer_bytes(&masked));
    bool is_unchanged = escaped.size == masked.size;
    buffer_free(&masked);
    buffer_free(&escaped);
    return is_unchanged;
}

void yaml_write_text(struct buffer *to, struct bytes text)
{
    if (is_plain(text)) {
        buffer_append(to, text.data, text.size);
        return;
    }
    if (!is_quotable(text)) {
        buffer_append_text(to, "!!binary ");
        base64_encode(to, text);
        return;
    }
    buffer_append_text(to, "\"");
    for (size_t i = 0; i < text.size; i++) {
        uint8_t byte = text.data[i];
        if (byte == '"' || byte == '\\')
            buffer_printf(to, "\\%c", byte);
        else if (byte == '\n')
            buffer_append_text(to, "\\n");
        else if (byte < 0x20 || byte == 0x7f)
            buffer_printf(to, "\\x%02x", byte);
        else
            buffer_append(to, &byte, 1);
    }
    buffer_append_text(to, "\"");
}

static void write_flow(struct buffer *to, const struct yaml *node, bool is_bare)
{
    if (node->kind == YAML_NOTHING) {
        buffer_append_text(to, "null");
        return;
    }
    if (node->kind == YAML_TEXT) {
        yaml_write_text(to, bytes_of(node->text, node->size));
        return;
    }
    bool is_map = node->kind == YAML_MAP;
    is_bare = is_bare && is_map && node->count == 1;
    buffer_append_text(to, is_bare ? "" : is_map ? "{" : "[");
    ARRAY_EACH (item, node) {
        buffer_append_text(to, item == node->items ? "" : ", ");
        if (is_map) {
            write_flow(to, item->key, false);
            buffer_append_text(to, ": ");
        }
        write_flow(to, item->value, false);
    }
    buffer_append_text(to, is_bare ? "" : is_map ? "}" : "]");
}

void yaml_write_line(struct buffer *to, const struct yaml *node)
{
    write_flow(to, node, true);
}

static bool has_list_of_maps(const struct yaml *node)
{
    ARRAY_EACH (item, node) {
        if ((node->kind == YAML_LIST && item->value->kind == YAML_MAP) ||
            has_list_of_maps(item->value))
            return true;
    }
    return false;
}

/* Writes the rest of the line, unless the node reads better as a block. */
static bool try_line(struct buffer *to, const struct yaml *node, size_t line_start, bool is_bare)
{
    size_t start = to->size;
    if (has_list_of_maps(node))
        return false;
    buffer_append_text(to, " ");
    write_flow(to, node, is_bare);
    if (node->count > 0 && to->size - line_start > LINE_COLUMNS) {
        to->size = start;
        return false;
    }
    buffer_append_text(to, "\n");
    return true;
}

/* With `is_begun`, the first item goes after the dash that is already on the line. */
static void write_block(struct buffer *to, const struct yaml *node, size_t indent, bool is_begun)
{
    ARRAY_EACH (item, node) {
        buffer_printf(to, "%*s", is_begun && item == node->items ? 1 : (int)indent, "");
        size_t line_start = to->size - indent;
        if (item->key)
            write_flow(to, item->key, false);
        buffer_append_text(to, item->key ? ":" : "-");
        if (try_line(to, item->value, line_start, !item->key))
            continue;
        buffer_append_text(to, item->key ? "\n" : "");
        write_block(to, item->value, indent + 2, !item->key);
    }
}

void yaml_write(struct buffer *to, const struct yaml *root)
{
    if (root->count > 0) {
        write_block(to, root, 0, false);
        return;
    }
    write_flow(to, root, false);
    buffer_append_text(to, "\n");
}
