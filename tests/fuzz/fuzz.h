/* A fuzz target gives any bytes to a part of the product, and fails as a test does if that breaks a
 * promise. libFuzzer and the replay test drive the same targets. docs/testing.md says how. */
#pragma once

#include <stdio.h>

#include "base/array.h"
#include "base/buffer.h"
#include "base/random.h"
#include "tests/support/scratch.h"

struct seeds {
    struct scratch *scratch; /* its arena holds them */
    struct bytes *items;
    size_t count, capacity;
};

/* libFuzzer's own mutation. The data has room for `most` bytes. Gives the new size. */
typedef size_t byte_mutator(uint8_t *data, size_t size, size_t most);

struct mutation {
    struct random random;
    byte_mutator *mutate_bytes;
    struct arena *arena;
};

struct fuzz_target {
    const char *name;
    /* Gives whether the product took all of it. */
    bool (*run)(struct bytes input, struct scratch *scratch);
    /* Adds valid inputs, made from today's shipped files and traffic. */
    void (*sow)(struct seeds *seeds);
    /* NULL, or a change that respects the input's structure. */
    void (*mutate)(struct buffer *input, struct mutation *mutation);
};

extern const struct fuzz_target frames_target, folder_target, chunk_target, cache_target,
    scenarios_target, traces_target, histories_target, nets_target;

enum {
    FUZZ_TARGET_COUNT = 8
};

extern const struct fuzz_target *const fuzz_targets[FUZZ_TARGET_COUNT];

/* Runs the target, and clears the arena that it used. */
bool fuzz_run(const struct fuzz_target *target, struct bytes input, struct scratch *scratch);
/* What the target sows, and its files in seeds/. */
struct seeds fuzz_seeds(const struct fuzz_target *target, struct scratch *scratch);

/* For targets. */

void seeds_add(struct seeds *seeds, struct bytes seed);
/* The pattern starts at the root of the source, and must match. */
void seeds_add_files(struct seeds *seeds, const char *pattern);

/* Gives its path. */
const char *fuzz_write(struct scratch *scratch, const char *name, struct bytes content);
struct bytes fuzz_read(struct scratch *scratch, const char *path);
/* A stream for what is printed only to see that it can be. */
FILE *fuzz_sink(void);
/* Fails unless it is an input error of one printable line, which names the file and a line in it.
 * One that has a phrase in `of_whole_file`, a list that ends with NULL, needs no line. Gives false.
 */
bool fuzz_refused(const struct error *error, const char *path, const char *const *of_whole_file);
/* Fails, and shows both, unless they are equal. */
void fuzz_assert_same(struct bytes first, struct bytes second, const char *promise);
