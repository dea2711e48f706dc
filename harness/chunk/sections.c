/* Chunks in a run's report. */
#include "harness/chunk/checks.h"
#include "harness/chunk/figures.h"
#include "harness/chunk/inquiry.h"
#include "harness/chunk/stripes/findings.h"
#include "harness/chunk/survival/overlay.h"
#include "harness/linearize/drawing/drawing.h"

enum {
    MOST_LISTED_FILES = 200
};

static void put_unordered(const struct sheet *sheet, const char *id, const char *heading,
                          const struct linear_result *result)
{
    if (!result)
        return;
    page_section(sheet->to, id, heading);
    linear_draw(sheet->to, result);
}

static void put_lost_files(const struct sheet *sheet, const struct holdings *final)
{
    size_t count = 0;
    ARRAY_EACH (file, &final->live_files) {
        size_t lost = held_file_lost_chunks(*file);
        if (!lost || count++ >= MOST_LISTED_FILES)
            continue;
        if (count == 1) {
            page_section(sheet->to, "lost", "Lost data");
            html_table_begin(sheet->to, "File|>Chunks|>Lost");
        }
        html_printf(sheet->to, "<tr><td>%s<td class=n>%zu<td class=n>%zu\n",
                    show_path(sheet->arena, (*file)->path), (*file)->chunks.count, lost);
    }
    if (count)
        html_table_end(sheet->to);
    if (count > MOST_LISTED_FILES)
        html_printf(sheet->to, "<p class=note>And %zu more.</p>\n", count - MOST_LISTED_FILES);
}

void chunk_add_sections(const struct sheet *sheet)
{
    struct judge judge = {.history = sheet->run->history, .arena = sheet->arena};
    if (sheet_check_failed(sheet, "linearizable"))
        put_unordered(sheet, "unordered-calls", "Calls that cannot be ordered",
                      chunk_unordered_calls(&judge));
    if (sheet_check_failed(sheet, "no-lost-write"))
        put_unordered(sheet, "unordered-writes", "Writes that cannot be ordered",
                      chunk_unordered_writes(&judge));
    stripes_add_sections(sheet);
    survival_add_section(sheet);
    if (inquiry_of(&judge)->final)
        put_lost_files(sheet, inquiry_final(&judge));
}
