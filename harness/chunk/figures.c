#include "harness/chunk/figures.h"

#include <inttypes.h>
#include <string.h>

#include "harness/chunk/checks.h"
#include "harness/chunk/inquiry.h"
#include "harness/chunk/stripes/findings.h"
#include "harness/chunk/survival/overlay.h"
#include "harness/linearize/drawing/drawing.h"

enum {
    MOST_LISTED_FILES = 200
};

static size_t count_lost_chunks(const struct held_file *file)
{
    size_t count = 0;
    ARRAY_EACH (chunk, &file->chunks)
        count += !(*chunk)->is_recoverable;
    return count;
}

static uint64_t bytes_on(const struct holdings *final, size_t node)
{
    const Chunk__Facts *facts = holdings_facts(final->capture, node);
    uint64_t bytes = 0;
    for (size_t i = 0; i < facts->n_replicas; i++)
        bytes += facts->replicas[i]->replica ? facts->replicas[i]->replica->length : 0;
    return bytes;
}

void chunk_add_figures(struct result *result, const struct history *history, struct arena *arena)
{
    const struct capture *capture = history_last_capture(history, CAPTURE_FINAL);
    if (!capture)
        return;
    const struct holdings *final = holdings_of(&history->setup, capture, capture, arena);
    uint64_t data_bytes = 0, stored_bytes = 0;
    size_t chunks = 0, grouped = 0, groups = 0, lost_files = 0;
    ARRAY_EACH (file, &final->live_files) {
        lost_files += count_lost_chunks(*file) > 0;
        chunks += (*file)->chunks.count;
        ARRAY_EACH (chunk, &(*file)->chunks) {
            data_bytes += held_chunk_length(*chunk);
            grouped += held_chunk_is_grouped(*chunk);
        }
    }
    ARRAY_EACH (group, &final->groups)
        groups += held_group_stands(group);
    for (size_t node = 0; node < history->setup.node_count; node++)
        stored_bytes += bytes_on(final, node);
    result_add_figure(result, "files", (double) final->live_files.count, arena);
    result_add_figure(result, "lost_files", (double)lost_files, arena);
    result_add_figure(result, "chunks", (double)chunks, arena);
    result_add_figure(result, "grouped_chunks", (double)grouped, arena);
    result_add_figure(result, "groups", (double)groups, arena);
    result_add_figure(result, "data_bytes", (double)data_bytes, arena);
    result_add_figure(result, "stored_bytes", (double)stored_bytes, arena);
    if (data_bytes)
        result_add_figure(result, "stored_ratio", (double)stored_bytes / (double)data_bytes, arena);
    stripes_add_figures(result, history, arena);
    survival_add_figures(result, history, arena);
}

static bool has_failed(const struct sheet *sheet, const char *name)
{
    ARRAY_EACH (check, &sheet->run->result->checks) {
        if (strcmp(check->name, name) == 0)
            return check->verdict == VERDICT_FAIL;
    }
    return false;
}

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
        size_t lost = count_lost_chunks(*file);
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
    if (has_failed(sheet, "linearizable"))
        put_unordered(sheet, "unordered-calls", "Calls that cannot be ordered",
                      chunk_unordered_calls(&judge));
    if (has_failed(sheet, "no-lost-write"))
        put_unordered(sheet, "unordered-writes", "Writes that cannot be ordered",
                      chunk_unordered_writes(&judge));
    stripes_add_sections(sheet);
    survival_add_section(sheet);
    if (inquiry_of(&judge)->final)
        put_lost_files(sheet, inquiry_final(&judge));
}
