#include "tests/support/scratch.h"

#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/system/file.h"
#include "base/system/tree.h"

struct scratch *scratch_new(void)
{
    struct scratch *scratch = NEW(NULL, struct scratch);
    arena_init(&scratch->arena, NULL);
    const char *parent = getenv("TMPDIR");
    scratch->root =
        mkdtemp(arena_printf(&scratch->arena, "%s/replibed-test-XXXXXX", parent ? parent : "/tmp"));
    assert_non_null(scratch->root);
    return scratch;
}

void scratch_free(struct scratch *scratch)
{
    struct error error;
    assert_ok(tree_remove(scratch->root, &error), &error);
    arena_clear(&scratch->arena);
    memory_free(NULL, scratch);
}

const char *scratch_path(struct scratch *scratch, const char *format, ...)
{
    struct buffer path = {.allocator = &scratch->arena.allocator};
    buffer_printf(&path, "%s/", scratch->root);
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&path, format, arguments);
    va_end(arguments);
    return buffer_text(&path);
}

const char *scratch_write(struct scratch *scratch, const char *name, const char *text)
{
    struct error error;
    const char *path = scratch_path(scratch, "%s", name);
    char *parent = dirname(memory_copy_text(&scratch->arena.allocator, path));
    assert_ok(file_make_directories(parent, &error), &error);
    FILE *file = fopen(path, "we");
    assert_non_null(file);
    fputs(text, file);
    assert_int_equal(fclose(file), 0);
    return path;
}

const char *scratch_read(struct scratch *scratch, const char *name)
{
    struct error error;
    struct buffer text = {.allocator = &scratch->arena.allocator};
    assert_ok(file_read(scratch_path(scratch, "%s", name), &text, &error), &error);
    return buffer_text(&text);
}

int scratch_setup(void **state)
{
    *state = scratch_new();
    return 0;
}

int scratch_teardown(void **state)
{
    scratch_free(*state);
    return 0;
}
