#include "tests/e2e/manual/page.h"

#include <cmark.h>
#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "tests/support/test.h"

static const char *anchor_of(cmark_node *heading, struct arena *arena)
{
    struct buffer anchor = {.allocator = &arena->allocator};
    cmark_iter *walk = cmark_iter_new(heading);
    while (cmark_iter_next(walk) != CMARK_EVENT_DONE) {
        const char *text = cmark_node_get_literal(cmark_iter_get_node(walk));
        for (; text && *text; text++) {
            unsigned char letter = *text == ' ' ? '-' : (unsigned char)*text;
            if (isalnum(letter) || strchr("-_", letter) || letter > 127)
                *buffer_extend(&anchor, 1) = (uint8_t)tolower(letter);
        }
    }
    cmark_iter_free(walk);
    return buffer_text(&anchor);
}

static const char *text_before(cmark_node *node)
{
    cmark_node *previous = cmark_node_previous(node);
    return cmark_node_get_type(previous) == CMARK_NODE_TEXT ? cmark_node_get_literal(previous) : "";
}

/* NULL for a node that is no piece. */
static struct piece *piece_of(cmark_node *node, struct arena *arena)
{
    struct piece piece = {.line = cmark_node_get_start_line(node)};
    switch (cmark_node_get_type(node)) {
    case CMARK_NODE_HEADING:
        piece.kind = PIECE_ANCHOR;
        piece.text = anchor_of(node, arena);
        break;
    case CMARK_NODE_LINK:
    case CMARK_NODE_IMAGE:
        piece.kind = PIECE_LINK;
        piece.text = cmark_node_get_url(node);
        break;
    case CMARK_NODE_CODE:
        piece.kind = PIECE_CODE;
        piece.text = cmark_node_get_literal(node);
        piece.before = arena_printf(arena, "%s", text_before(node));
        break;
    case CMARK_NODE_CODE_BLOCK:
        piece.kind = PIECE_BLOCK;
        piece.line++;
        piece.text = cmark_node_get_literal(node);
        piece.language = arena_printf(arena, "%s", cmark_node_get_fence_info(node));
        break;
    default:
        return NULL;
    }
    piece.text = arena_printf(arena, "%s", piece.text);
    return memcpy(arena_new(arena, 1, sizeof piece), &piece, sizeof piece);
}

struct page *page_read(const char *path, struct arena *arena)
{
    FILE *file = fopen(path, "re");
    assert_non_null(file);
    cmark_node *document = cmark_parse_file(file, CMARK_OPT_SOURCEPOS);
    fclose(file);

    struct page *page = arena_new(arena, 1, sizeof *page);
    *page = (struct page){.path = path, .arena = arena, .faults.allocator = &arena->allocator};
    struct piece **end = &page->pieces;
    cmark_iter *walk = cmark_iter_new(document);
    for (cmark_event_type event; (event = cmark_iter_next(walk)) != CMARK_EVENT_DONE;) {
        *end = event == CMARK_EVENT_ENTER ? piece_of(cmark_iter_get_node(walk), arena) : NULL;
        if (*end)
            end = &(*end)->next;
    }
    cmark_iter_free(walk);
    cmark_node_free(document);
    return page;
}

void page_fault(struct page *page, int line, const char *format, ...)
{
    buffer_printf(&page->faults, "%s:%d: ", page->path, line);
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&page->faults, format, arguments);
    va_end(arguments);
    buffer_append_text(&page->faults, "\n");
}

char *page_next_line(char **rest)
{
    return *rest && **rest ? strsep(rest, "\n") : NULL;
}

char *page_next_command(char **rest, int *line)
{
    for (char *end = *rest; end && (end = strchr(end, '\n'));) {
        ++*line;
        if (end == *rest || end[-1] != '\\')
            break;
        end[-1] = end[0] = ' ';
    }
    return page_next_line(rest);
}
