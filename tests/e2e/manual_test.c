/* The README and docs/ say what the programs do, and name only what exists. */
#include <glob.h>
#include <stdio.h>
#include <string.h>

#include "tests/e2e/manual/references.h"
#include "tests/e2e/manual/transcript.h"

#define README SOURCE_DIR "/README.md"
#define TUTORIAL SOURCE_DIR "/docs/tutorial.md"

static void assert_no_faults(struct buffer *faults)
{
    if (faults->size == 0)
        return;
    fputs(buffer_text(faults), stderr);
    test_abort(__FILE__, __LINE__, "the manual is wrong");
}

/* The README and each page of docs/, with NULL after the last. */
static struct page **read_manual(struct scratch *scratch)
{
    glob_t found;
    assert_int_equal(glob(README, 0, NULL, &found), 0);
    assert_int_equal(glob(SOURCE_DIR "/docs/*.md", GLOB_APPEND, NULL, &found), 0);
    struct page **pages = arena_new(&scratch->arena, found.gl_pathc + 1, sizeof(struct page *));
    for (size_t i = 0; i < found.gl_pathc; i++)
        pages[i] =
            page_read(arena_printf(&scratch->arena, "%s", found.gl_pathv[i]), &scratch->arena);
    globfree(&found);
    return pages;
}

static void all_that_a_page_names_exists(void **state)
{
    struct scratch *scratch = *state;
    struct buffer faults = {.allocator = &scratch->arena.allocator};
    for (struct page **page = read_manual(scratch); *page; page++) {
        references_check(*page, scratch);
        buffer_append_text(&faults, buffer_text(&(*page)->faults));
    }
    assert_no_faults(&faults);
}

static void the_readme_links_to_every_page(void **state)
{
    struct page **pages = read_manual(*state), *readme = pages[0];
    for (struct page **page = pages + 1; *page; page++) {
        const char *address = (*page)->path + strlen(SOURCE_DIR "/");
        const struct piece *link = readme->pieces;
        while (link && (link->kind != PIECE_LINK || strcmp(link->text, address) != 0))
            link = link->next;
        if (!link)
            page_fault(readme, 1, "no link to %s", address);
    }
    assert_no_faults(&readme->faults);
}

static void commands_do_what_the_pages_show(void **state)
{
    struct scratch *scratch = *state;
    struct buffer faults = {.allocator = &scratch->arena.allocator};
    for (struct page **page = read_manual(scratch); *page; page++) {
        if (strcmp((*page)->path, README) == 0 || strcmp((*page)->path, TUTORIAL) == 0)
            assert_true(transcript_follow(*page, TRANSCRIPT_ALL) > 0);
        else
            transcript_follow(*page, TRANSCRIPT_CONSOLES);
        buffer_append_text(&faults, buffer_text(&(*page)->faults));
    }
    assert_no_faults(&faults);
}

#define SCENARIO                                                                                   \
    "```yaml\n# s.yaml\ntopology: {nodes: 2}\nsteps: [converge]\n```\n"                            \
    "```console\n$ replibed run s.yaml \\\n  --mode sim\n"

static void a_wrong_page_is_caught(void **state)
{
    static const struct {
        const char *text, *fault;
    } pages[] = {
        {"[a](other.md#a-runs-end) [b](#b)\n# B", NULL},
        {"[a](absent.md)", ":1: no file for the link absent.md"},
        {"\n\n[a](other.md#the-end)", ":3: no heading for the link other.md#the-end"},
        {"![a](absent.png)", "no file for the link absent.png"},
        {"`node/cache/policies/NAME.c` `proto/*.proto`", NULL},
        {"`node/core/absent.h`", "no path node/core/absent.h"},
        {"`manual_test`: `a_wrong_page_is_caught`, `the_readme_links_to_every_page`", NULL},
        {"`absent_test`", "no test absent_test"},
        {"`manual_test`: `a_wrong_page_is_caught`, `read_manual`", "has no case read_manual"},
        {"`field/absent.yaml`", "no scenario field/absent.yaml"},
        {"`make absent`", "no target absent"},
        {"`replibed absent`", "no command absent"},
        {"`replibed model queue --seeds 1`", "model queue has no flag --seeds"},
        {"```sh\ntrue\n: fault/absent\n```", ":3: no path fault/absent"},
        {"```sh\nfalse\ntrue\n```", ":2: exit status 1, not 0"},
        {"```console\n$ false\n```", ":2: exit status 1, not 0"},
        {"```console\n$ false\n$ echo $?\n1\n```", NULL},
        {"```console\n$ true\n$ echo $?\n1\n```", ":2: exit status 0, not 1"},
        {"```console\nno command printed this\n```", ":2: this line was not printed"},
        {"```\n$ false\n```", "must be console, sh or yaml"},
        {"```yaml\nsteps: []\n```", "must start with"},
        {SCENARIO "pass converged 2 nodes...\n...\nPASS s in 9 s (sim, seed 1): ...\n```", NULL},
        {SCENARIO "pass converged 3 nodes...\n```", ":9: this line was not printed"},
        {SCENARIO "pass converged\n```", ":9: this line was not printed"},
        {SCENARIO "PASS s ...\npass converged ...\n```", ":10: this line was not printed"},
    };
    struct scratch *scratch = *state;
    scratch_write(scratch, "other.md", "## A run's `end`\n");
    for (size_t i = 0; i < COUNT_OF(pages); i++) {
        struct page *page =
            page_read(scratch_write(scratch, "guarantees.md", pages[i].text), &scratch->arena);
        references_check(page, scratch);
        transcript_follow(page, TRANSCRIPT_ALL);
        if (pages[i].fault)
            assert_contains(buffer_text(&page->faults), pages[i].fault);
        else
            assert_no_faults(&page->faults);
    }
}

static void a_scenario_that_fails_is_caught_on_any_page(void **state)
{
    struct scratch *scratch = *state;
    const char *text = "```yaml\ntopology: {nodes: 1}\nsteps: [expect: {files: 1}]\n```";
    struct page *page = page_read(scratch_write(scratch, "page.md", text), &scratch->arena);
    transcript_follow(page, TRANSCRIPT_CONSOLES);
    assert_contains(buffer_text(&page->faults), ":2: exit status 1, not 0");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(a_wrong_page_is_caught),
        scratch_test(a_scenario_that_fails_is_caught_on_any_page),
        scratch_test(all_that_a_page_names_exists),
        scratch_test(the_readme_links_to_every_page),
        scratch_test(commands_do_what_the_pages_show),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
