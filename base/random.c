#include "base/random.h"

#include <assert.h>
#include <math.h>
#include <string.h>

#include "base/table.h"

#define STRIDE UINT64_C(0x9e3779b97f4a7c15)

struct random random_seeded(uint64_t seed, uint64_t stream)
{
    return (struct random){hash_u64(hash_u64(0, seed), stream)};
}

uint64_t random_next(struct random *random)
{
    random->state += STRIDE;
    return hash_u64(0, random->state);
}

uint64_t random_below(struct random *random, uint64_t bound)
{
    assert(bound > 0);
    return random_next(random) % bound;
}

double random_unit(struct random *random)
{
    return (double)(random_next(random) >> 11) * 0x1p-53;
}

bool random_chance(struct random *random, double probability)
{
    return random_unit(random) < probability;
}

double random_normal(struct random *random, double mean, double deviation)
{
    double radius = sqrt(2 * random_exponential(random, 1));
    return mean + deviation * radius * cos(2 * M_PI * random_unit(random));
}

double random_exponential(struct random *random, double mean)
{
    return -mean * log(1 - random_unit(random));
}

void random_fill(struct random *random, void *data, size_t size)
{
    uint8_t *bytes = data;
    for (size_t at = 0; at < size; at += 8) {
        uint64_t word = random_next(random);
        for (size_t i = 0; i < 8 && at + i < size; i++)
            bytes[at + i] = (uint8_t)(word >> 8 * i);
    }
}

void random_content(uint64_t seed, uint64_t offset, void *data, size_t size)
{
    struct random random = random_seeded(seed, 0);
    random.state += offset / 8 * STRIDE;
    size_t skip = offset % 8, head = skip ? MIN(8 - skip, size) : 0;
    if (head) {
        uint8_t word[8];
        random_fill(&random, word, sizeof word);
        memcpy(data, word + skip, head);
    }
    if (size > head)
        random_fill(&random, (uint8_t *)data + head, size - head);
}
