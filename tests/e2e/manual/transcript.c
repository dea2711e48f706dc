#include "tests/e2e/manual/transcript.h"

#include <fnmatch.h>
#include <regex.h>
#include <stdlib.h>
#include <string.h>

#include "tests/support/shell.h"

/* What differs from run to run: times with the count before them, dates, drawn seeds and ports. */
#define VARYING                                                                                    \
    "([0-9]+ )?[0-9.]+ (ns|µs|ms|s)\\>|[0-9]{8}-[0-9]{6}|seed [0-9]+\\)|127\\.0\\.0\\.1:[0-9]+"

struct reader {
    struct page *page;
    struct scratch *scratch;
    regex_t varying;
    size_t command_count;

    /* Of the last command. */
    int line;
    long status; /* or 0, once the page has owned up to it */
    const char *printed;
    char *unread; /* the lines after the last that the page has shown; NULL after a mismatch */
};

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

/* The line with single spaces, and a mark in place of each thing that varies. */
static const char *stable_part(struct reader *reader, const char *line)
{
    struct arena *arena = reader->page->arena;
    struct buffer words = {.allocator = &arena->allocator}, stable = words;
    char *rest = arena_printf(arena, "%s", line);
    for (const char *word; (word = strtok_r(NULL, " ", &rest));)
        buffer_printf(&words, "%s%s", words.size ? " " : "", word);
    const char *text = buffer_text(&words);
    for (regmatch_t match; regexec(&reader->varying, text, 1, &match, 0) == 0; text += match.rm_eo)
        buffer_printf(&stable, "%.*s~", (int)match.rm_so, text);
    buffer_append_text(&stable, text);
    return buffer_text(&stable);
}

static const char *pattern_of(struct reader *reader, const char *shown)
{
    struct buffer pattern = {.allocator = &reader->page->arena->allocator};
    for (const char *text = stable_part(reader, shown); *text;) {
        if (starts_with(text, "...")) {
            buffer_append_text(&pattern, "*");
            text += 3;
        } else {
            buffer_printf(&pattern, "\\%c", *text++);
        }
    }
    return buffer_text(&pattern);
}

static void expect_line(struct reader *reader, int line, const char *shown)
{
    const char *pattern = pattern_of(reader, shown);
    if (!reader->unread || !pattern[0] || strcmp(pattern, "*") == 0)
        return;
    for (const char *printed; (printed = page_next_line(&reader->unread));)
        if (fnmatch(pattern, stable_part(reader, printed), 0) == 0)
            return;
    page_fault(reader->page, line, "this line was not printed, or not in this order:\n%s\nin:\n%s",
               shown, reader->printed);
    reader->unread = NULL;
}

static void expect_status(struct reader *reader, long wanted)
{
    if (reader->status != wanted)
        page_fault(reader->page, reader->line, "exit status %ld, not %ld, after:\n%s",
                   reader->status, wanted, reader->printed);
    reader->status = 0;
}

static void run(struct reader *reader, int line, const char *command)
{
    struct arena *arena = reader->page->arena;
    expect_status(reader, 0);
    /* Building, and running the tests, is what has led here. */
    if (starts_with(command, "make demo"))
        command = "unset MAKEFLAGS; make --old-file=all demo";
    else if (starts_with(command, "make"))
        return;
    scratch_write(reader->scratch, ".command", command);
    const char *status =
        shell(reader->scratch, "sh -e .command </dev/null >.printed 2>&1 || echo $?").out;
    reader->command_count++;
    reader->line = line;
    reader->status = strtol(status, NULL, 10);
    reader->printed = scratch_read(reader->scratch, ".printed");
    reader->unread = arena_printf(arena, "%s", reader->printed);
}

static void follow_commands(struct reader *reader, const struct piece *block, bool has_output)
{
    char *rest = arena_printf(reader->page->arena, "%s", block->text), *text;
    bool is_status = false;
    reader->printed = reader->unread = arena_printf(reader->page->arena, "%s", "");
    for (int line = block->line, next = line; (text = page_next_command(&rest, &next));
         line = next) {
        bool asks_status = strcmp(text, "$ echo $?") == 0;
        if (!has_output)
            run(reader, line, text);
        else if (is_status)
            expect_status(reader, strtol(text, NULL, 10));
        else if (!starts_with(text, "$ "))
            expect_line(reader, line, text);
        else if (!asks_status)
            run(reader, line, text + 2);
        is_status = asks_status;
    }
    expect_status(reader, 0);
}

static void save_scenario(struct reader *reader, const struct piece *block)
{
    char *rest = arena_printf(reader->page->arena, "%s", block->text);
    const char *first = page_next_line(&rest);
    if (first && fnmatch("# *.yaml", first, 0) == 0)
        scratch_write(reader->scratch, first + 2, block->text);
    else
        page_fault(reader->page, block->line, "a scenario must start with `# NAME.yaml`");
}

static void try_scenario(struct reader *reader, const struct piece *block)
{
    if (!starts_with(block->text, "topology:") || !strstr(block->text, "\nsteps:"))
        return;
    scratch_write(reader->scratch, "shown.yaml", block->text);
    run(reader, block->line, "replibed run shown.yaml --mode sim");
    expect_status(reader, 0);
}

size_t transcript_follow(struct page *page, enum transcript_scope scope)
{
    struct reader reader = {.page = page, .scratch = scratch_new()};
    assert_int_equal(regcomp(&reader.varying, VARYING, REG_EXTENDED), 0);
    shell(reader.scratch, "ln -s '" BINARY_DIR "' build\n"
                          "for name in Makefile fault topologies; do\n"
                          "    ln -s '" SOURCE_DIR "'/$name .\n"
                          "done");
    for (const struct piece *block = page->pieces; block; block = block->next) {
        if (block->kind != PIECE_BLOCK)
            continue;
        if (strcmp(block->language, "console") == 0)
            follow_commands(&reader, block, true);
        else if (scope == TRANSCRIPT_CONSOLES)
            try_scenario(&reader, block);
        else if (strcmp(block->language, "sh") == 0)
            follow_commands(&reader, block, false);
        else if (strcmp(block->language, "yaml") == 0)
            save_scenario(&reader, block);
        else
            page_fault(page, block->line, "a block here must be console, sh or yaml");
    }
    regfree(&reader.varying);
    scratch_free(reader.scratch);
    return reader.command_count;
}
