/* Writes the manual pages and the bash completion. The build runs it, and it is not installed. */
#include <stdio.h>

#include "harness/protocols/list.h"
#include "packaging/reference/completion.h"
#include "packaging/reference/manual.h"

int main(int count, char **words)
{
    if (count != 3) {
        fputs("Usage: replibed-reference DIRECTORY DATE\n", stderr);
        return 2;
    }
    protocols_register_all();
    struct arena arena;
    struct error error;
    arena_init(&arena, NULL);
    bool succeeded =
        manual_write(arena_printf(&arena, "%s/man1", words[1]), words[2], &arena, &error) &&
        completion_write(arena_printf(&arena, "%s/completions", words[1]), &arena, &error);
    arena_clear(&arena);
    if (!succeeded)
        fprintf(stderr, "%s\n", error.message);
    return !succeeded;
}
