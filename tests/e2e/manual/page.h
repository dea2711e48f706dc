/* A page of the manual, as the pieces of it that can be wrong. */
#pragma once

#include "base/arena.h"
#include "base/buffer.h"

enum piece_kind {
    PIECE_ANCHOR, /* of a heading, as GitHub derives it */
    PIECE_LINK,   /* the address of a link or a picture */
    PIECE_CODE,   /* a span */
    PIECE_BLOCK,
};

struct piece {
    enum piece_kind kind;
    int line; /* of a block, the first inside the fence */
    const char *text;
    const char *language; /* of a block */
    const char *before;   /* of a span: the plain text just before it */
    struct piece *next;
};

struct page {
    const char *path;
    struct piece *pieces;
    struct arena *arena;
    struct buffer faults; /* each starts with `path:line: ` */
};

/* The file must exist. The page lives in the arena. */
struct page *page_read(const char *path, struct arena *arena);
void page_fault(struct page *page, int line, const char *format, ...) PRINTF_LIKE(3);

/* Cuts the next line off `*rest`, or gives NULL at the end. */
char *page_next_line(char **rest);
/* The same, but joined to the lines that a backslash continues it on. It counts them in `*line`. */
char *page_next_command(char **rest, int *line);
