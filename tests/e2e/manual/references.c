#include "tests/e2e/manual/references.h"

#include <fnmatch.h>
#include <glob.h>
#include <libgen.h>
#include <string.h>
#include <unistd.h>

#include "tests/support/shell.h"

#define LOWER "abcdefghijklmnopqrstuvwxyz"
#define UPPER "ABCDEFGHIJKLMNOPQRSTUVWXYZ"

static bool fits(const char *text, const char *pattern)
{
    return fnmatch(pattern, text, 0) == 0;
}

static bool has_only(const char *text, const char *letters)
{
    return text[0] && !text[strspn(text, letters)];
}

static bool is_in_source(struct page *page, const char *directory, const char *pattern)
{
    glob_t found;
    int result =
        glob(arena_printf(page->arena, SOURCE_DIR "/%s%s", directory, pattern), 0, NULL, &found);
    globfree(&found);
    return result == 0;
}

static void check_link(struct page *page, const struct piece *link)
{
    if (strstr(link->text, "://"))
        return;
    char *anchor = arena_printf(page->arena, "%s", link->text);
    const char *file = strsep(&anchor, "#"), *path = page->path;
    if (file[0])
        path = arena_printf(page->arena, "%s/%s", dirname(arena_printf(page->arena, "%s", path)),
                            file);
    if (access(path, F_OK) != 0) {
        page_fault(page, link->line, "no file for the link %s", link->text);
        return;
    }
    if (!anchor)
        return;
    for (struct piece *piece = page_read(path, page->arena)->pieces; piece; piece = piece->next)
        if (piece->kind == PIECE_ANCHOR && strcmp(piece->text, anchor) == 0)
            return;
    page_fault(page, link->line, "no heading for the link %s", link->text);
}

/* A word is a path in the repository if it starts with one of its folders. */
static void check_path(struct page *page, int line, const char *word)
{
    static const char *const folders[] = {".ci/*",   "base/*",  "docker/*",    "docs/*.md",
                                          "fault/*", "node/*",  "harness/*",   "packaging/*",
                                          "proto/*", "tests/*", "topologies/*"};
    bool is_path = false;
    for (size_t i = 0; i < COUNT_OF(folders); i++)
        is_path |= fits(word, folders[i]);
    if (!is_path)
        return;
    /* A name in capitals, as in policies/NAME.c, stands for any. */
    char *pattern = arena_printf(page->arena, "%s", word);
    for (char *name = pattern; (name = strchr(name, '/'));) {
        size_t capitals = strspn(++name, UPPER);
        if (capitals && !strspn(name + capitals, LOWER))
            memset(name, '*', capitals);
    }
    if (!is_in_source(page, "", pattern))
        page_fault(page, line, "no path %s", word);
}

/* `rest` has the words after `replibed`. */
static void check_flags(struct page *page, int line, char *rest, struct scratch *scratch)
{
    const char *command = strtok_r(NULL, " ", &rest);
    if (command && strcmp(command, "model") == 0)
        command = arena_printf(page->arena, "model %s", strtok_r(NULL, " ", &rest));
    if (!command || command[0] == '-' || !has_only(command, LOWER "- "))
        return;
    const char *help = shell(scratch, "replibed %s --help || true", command).out;
    if (!help[0]) {
        page_fault(page, line, "no command %s", command);
        return;
    }
    for (char *word; (word = strtok_r(NULL, " ", &rest)) && !strchr("|#&", word[0]);)
        if (fits(word, "--*") &&
            !strstr(help, arena_printf(page->arena, "  %.*s ", (int)strcspn(word, "="), word)))
            page_fault(page, line, "%s has no flag %s", command, word);
}

static void check_command(struct page *page, int line, const char *text, struct scratch *scratch)
{
    char *rest = arena_printf(page->arena, "%s", text);
    for (const char *word; (word = strsep(&rest, " "));)
        check_path(page, line, word);

    const char *program = strtok_r(arena_printf(page->arena, "%s", text), " ", &rest);
    if (program && (fits(program, "replibed") || fits(program, "build/replibed")))
        check_flags(page, line, rest, scratch);
    if (program && fits(program, "make")) {
        const char *target = strtok_r(NULL, " ", &rest);
        if (target && has_only(target, LOWER "-") &&
            !shell_succeeds(
                scratch,
                arena_printf(page->arena, "grep -q '^%s:' '" SOURCE_DIR "/Makefile'", target)))
            page_fault(page, line, "no target %s", target);
    }
}

static void check_block(struct page *page, const struct piece *block, struct scratch *scratch)
{
    bool has_output = strcmp(block->language, "console") == 0;
    if (!has_output && strcmp(block->language, "sh") != 0)
        return;
    char *rest = arena_printf(page->arena, "%s", block->text), *text;
    for (int line = block->line, next = line; (text = page_next_command(&rest, &next)); line = next)
        if (!has_output || fits(text, "$ *"))
            check_command(page, line, has_output ? text + 2 : text, scratch);
}

/* Cases follow their program, as in `ports_test`: `first_case`, `second_case`. Given the program
 * whose list this span may go on, it returns the one whose list the next may. */
static const char *check_test(struct page *page, const struct piece *span, const char *program,
                              struct scratch *scratch)
{
    if (!has_only(span->text, LOWER "0123456789_"))
        return NULL;
    if (fits(span->text, "*_test")) {
        if (is_in_source(page, "tests/*/", arena_printf(page->arena, "%s.c", span->text)))
            return span->text;
        page_fault(page, span->line, "no test %s", span->text);
        return NULL;
    }
    if (!program || !fits(span->before, "[:,] "))
        return NULL;
    const char *is_listed = arena_printf(
        page->arena, "grep -qiz 'test[a-z_]*(\\s*%s[,)]' '" SOURCE_DIR "'/tests/*/%s.c", span->text,
        program);
    if (!shell_succeeds(scratch, is_listed))
        page_fault(page, span->line, "%s has no case %s", program, span->text);
    return program;
}

void references_check(struct page *page, struct scratch *scratch)
{
    bool names_scenarios = fits(page->path, "*/guarantees.md");
    const char *program = NULL;
    for (const struct piece *piece = page->pieces; piece; piece = piece->next) {
        if (piece->kind == PIECE_LINK)
            check_link(page, piece);
        if (piece->kind == PIECE_BLOCK)
            check_block(page, piece, scratch);
        if (piece->kind != PIECE_CODE)
            continue;
        check_command(page, piece->line, piece->text, scratch);
        program = check_test(page, piece, program, scratch);
        if (names_scenarios && fits(piece->text, "*.yaml") &&
            !is_in_source(page, "fault/scenarios/", piece->text))
            page_fault(page, piece->line, "no scenario %s", piece->text);
    }
}
