#include "node/store/erasure.h"

#include <assert.h>
#include <isa-l/erasure_code.h>
#include <limits.h>
#include <string.h>

#include "base/macros.h"

#define TABLE_BYTES 32 /* what ISA-L makes of one coefficient */
#define ALIGNMENT 64

struct erasure_code {
    struct allocator *allocator;
    unsigned data_count, parity_count;
    uint8_t matrix[]; /* a row for each block, which gives it in terms of the data blocks */
};

struct erasure_recipe {
    struct allocator *allocator;
    int source_count;
    uint8_t *tables; /* one for each source, aligned within the room */
    uint8_t room[];
};

struct erasure_code *erasure_code_new(struct allocator *allocator, unsigned data_count,
                                      unsigned parity_count)
{
    size_t block_count = (size_t)data_count + parity_count;
    assert(data_count > 0 && parity_count > 0 && block_count <= ERASURE_BLOCKS_MAX);
    struct erasure_code *code = memory_new(allocator, sizeof *code + block_count * data_count);
    code->allocator = allocator;
    code->data_count = data_count;
    code->parity_count = parity_count;
    /* Unlike ISA-L's Vandermonde matrix, this one can be inverted for every choice of rows. */
    gf_gen_cauchy1_matrix(code->matrix, (int)block_count, (int)data_count);
    return code;
}

void erasure_code_free(struct erasure_code *code)
{
    if (code)
        memory_free(code->allocator, code);
}

void erasure_add(const struct erasure_code *code, unsigned data_index, struct bytes slice,
                 unsigned parity_index, uint8_t *parity)
{
    assert(data_index < code->data_count && parity_index < code->parity_count);
    assert(slice.size <= INT_MAX);
    if (slice.size == 0)
        return;
    _Alignas(ALIGNMENT) uint8_t table[TABLE_BYTES];
    uint8_t factor =
        code->matrix[(code->data_count + parity_index) * code->data_count + data_index];
    ec_init_tables(1, 1, &factor, table);
    ec_encode_data_update((int)slice.size, 1, 1, 0, table, (uint8_t *)slice.data, &parity);
}

/* The inverse of the sources' rows gives the data from the sources, and the wanted block's row
 * gives that block from the data. A repeated source leaves no inverse. */
static bool solve(const struct erasure_code *code, const unsigned *sources, unsigned wanted,
                  uint8_t *factors)
{
    size_t count = code->data_count;
    uint8_t *rows = memory_new(code->allocator, 2 * count * count), *inverse = rows + count * count;
    for (size_t i = 0; i < count; i++)
        memcpy(rows + i * count, code->matrix + sources[i] * count, count);
    bool solved = gf_invert_matrix(rows, inverse, (int)count) == 0;
    for (size_t source = 0; solved && source < count; source++)
        for (size_t i = 0; i < count; i++)
            factors[source] ^=
                gf_mul(code->matrix[wanted * count + i], inverse[i * count + source]);
    memory_free(code->allocator, rows);
    return solved;
}

struct erasure_recipe *erasure_recipe_new(const struct erasure_code *code, const unsigned *sources,
                                          unsigned wanted)
{
    unsigned highest = wanted;
    for (unsigned i = 0; i < code->data_count; i++)
        highest = MAX(highest, sources[i]);
    uint8_t factors[ERASURE_BLOCKS_MAX] = {0};
    if (highest >= code->data_count + code->parity_count || !solve(code, sources, wanted, factors))
        return NULL;
    struct erasure_recipe *recipe = memory_new(
        code->allocator, sizeof *recipe + (size_t)TABLE_BYTES * code->data_count + ALIGNMENT);
    recipe->allocator = code->allocator;
    recipe->source_count = (int)code->data_count;
    recipe->tables = recipe->room + (ALIGNMENT - (uintptr_t)recipe->room % ALIGNMENT);
    ec_init_tables(recipe->source_count, 1, factors, recipe->tables);
    return recipe;
}

void erasure_recipe_free(struct erasure_recipe *recipe)
{
    if (recipe)
        memory_free(recipe->allocator, recipe);
}

/* One pass covers the length that all the slices have. Their tails are then added one by one. */
void erasure_recipe_apply(const struct erasure_recipe *recipe, const struct bytes *slices,
                          uint8_t *result, size_t size)
{
    assert(size <= INT_MAX);
    uint8_t *inputs[ERASURE_BLOCKS_MAX];
    size_t common = size;
    for (int i = 0; i < recipe->source_count; i++) {
        inputs[i] = (uint8_t *)slices[i].data;
        common = MIN(common, slices[i].size);
    }
    if (common > 0)
        ec_encode_data((int)common, recipe->source_count, 1, recipe->tables, inputs, &result);
    if (common == size)
        return;
    uint8_t *tail = memset(result + common, 0, size - common);
    for (int i = 0; i < recipe->source_count; i++)
        if (slices[i].size > common)
            ec_encode_data_update((int)(MIN(size, slices[i].size) - common), recipe->source_count,
                                  1, i, recipe->tables, inputs[i] + common, &tail);
}
