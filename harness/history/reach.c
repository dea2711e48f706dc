/* Which nodes can reach which. */
#include "harness/history/history.h"

/* On bytes, and apart, so that the compiler does many at once. */
static void join_rows(void *restrict to, const void *restrict from, size_t count)
{
    for (size_t i = 0; i < count; i++)
        ((uint8_t *)to)[i] |= ((const uint8_t *)from)[i];
}

void reach_close(bool *matrix, size_t node_count)
{
    size_t n = node_count;
    for (size_t from = 0; from < n; from++) {
        for (size_t to = 0; to < n; to++)
            matrix[from * n + to] &= matrix[from * n + from] && matrix[to * n + to];
    }
    for (size_t via = 0; via < n; via++) {
        for (size_t from = 0; from < n; from++) {
            if (from != via && matrix[from * n + via])
                join_rows(matrix + from * n, matrix + via * n, n);
        }
    }
}

bool *history_paths(const struct history_setup *setup, struct allocator *allocator)
{
    size_t count = setup->node_count;
    bool *paths = memory_copy(allocator, setup->edges, count * count * sizeof *paths);
    for (size_t node = 0; node < count; node++)
        paths[node * count + node] = true;
    reach_close(paths, count);
    return paths;
}
