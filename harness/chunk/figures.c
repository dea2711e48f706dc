#include "harness/chunk/figures.h"

#include "harness/chunk/holdings.h"
#include "harness/chunk/stripes/findings.h"
#include "harness/chunk/survival/overlay.h"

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
        lost_files += held_file_lost_chunks(*file) > 0;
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
