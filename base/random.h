/* Seeded random numbers: one seed gives one sequence on every machine. Not for keys. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct random {
    uint64_t state;
};

/* Different streams of one seed are independent, so one user's draws do not shift another's. */
struct random random_seeded(uint64_t seed, uint64_t stream);
uint64_t random_next(struct random *random);
/* Uniform in [0, bound). The bound must be positive. */
uint64_t random_below(struct random *random, uint64_t bound);
/* Uniform in [0, 1). */
double random_unit(struct random *random);
bool random_chance(struct random *random, double probability);
double random_normal(struct random *random, double mean, double deviation);
double random_exponential(struct random *random, double mean);
void random_fill(struct random *random, void *data, size_t size);
/* Any part of the endless content that a seed stands for. */
void random_content(uint64_t seed, uint64_t offset, void *data, size_t size);
