/* The entry points that libFuzzer calls. The variable FUZZ names the target, since libFuzzer owns
 * the command line. `--sow DIRECTORY` writes the target's seeds there, and ends. */
#include <stdlib.h>
#include <string.h>

#include "tests/fuzz/fuzz.h"

// NOLINTBEGIN(readability-identifier-naming)
int LLVMFuzzerInitialize(const int *count, char ***arguments);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t most, unsigned seed);
size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t most);
// NOLINTEND(readability-identifier-naming)

static const struct fuzz_target *target;
static struct scratch *scratch;

static void remove_scratch(void)
{
    scratch_free(scratch);
}

static const struct fuzz_target *find_target(const char *name)
{
    for (size_t i = 0; i < FUZZ_TARGET_COUNT; i++) {
        if (name && strcmp(name, fuzz_targets[i]->name) == 0)
            return fuzz_targets[i];
    }
    fprintf(stderr, "Set FUZZ to one of:");
    for (size_t i = 0; i < FUZZ_TARGET_COUNT; i++)
        fprintf(stderr, " %s", fuzz_targets[i]->name);
    fprintf(stderr, "\n");
    exit(2);
}

static void sow(const char *directory)
{
    struct seeds seeds = fuzz_seeds(target, scratch);
    struct scratch place = {.root = directory};
    arena_init(&place.arena, NULL);
    for (size_t i = 0; i < seeds.count; i++)
        fuzz_write(&place, arena_printf(&place.arena, "%03zu", i), seeds.items[i]);
    arena_clear(&place.arena);
}

int LLVMFuzzerInitialize(const int *count, char ***arguments)
{
    /* So a failed assertion is a crash, whose input is kept. */
    setenv("CMOCKA_TEST_ABORT", "1", 1);
    setvbuf(stdout, NULL, _IONBF, 0);
    target = find_target(getenv("FUZZ"));
    scratch = scratch_new();
    atexit(remove_scratch);
    if (*count == 3 && strcmp((*arguments)[1], "--sow") == 0) {
        sow((*arguments)[2]);
        exit(0);
    }
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    fuzz_run(target, bytes_of(data, size), scratch);
    return 0;
}

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t most, unsigned seed)
{
    struct arena arena;
    struct mutation mutation = {random_seeded(seed, 0), LLVMFuzzerMutate, &arena};
    if (!target->mutate || random_below(&mutation.random, 8) == 0)
        return LLVMFuzzerMutate(data, size, most);
    arena_init(&arena, NULL);
    struct buffer input = {.allocator = &arena.allocator};
    buffer_append(&input, data, size);
    target->mutate(&input, &mutation);
    size = MIN(input.size, most);
    memcpy(data, buffer_text(&input), size);
    arena_clear(&arena);
    return size;
}
