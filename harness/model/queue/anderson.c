#include "harness/model/queue/anderson.h"

#include <math.h>
#include <string.h>

#include "base/macros.h"
#include "base/memory.h"

#define RIDGE 1e-12
#define MOST_SHRINKING 0.1 /* of an entry, which keeps it positive */

enum {
    KEPT = 6
};

struct anderson {
    size_t size, steps;
    double *results[KEPT], *moves[KEPT]; /* in a ring */
    double products[KEPT][KEPT];         /* of the moves */
};

struct anderson *anderson_new(size_t size)
{
    struct anderson *anderson = NEW(NULL, struct anderson);
    anderson->size = size;
    for (size_t i = 0; i < KEPT; i++) {
        anderson->results[i] = memory_resize(NULL, NULL, 2 * size * sizeof(double));
        anderson->moves[i] = anderson->results[i] + size;
    }
    return anderson;
}

void anderson_free(struct anderson *anderson)
{
    for (size_t i = 0; i < KEPT; i++)
        memory_free(NULL, anderson->results[i]);
    memory_free(NULL, anderson);
}

void anderson_forget(struct anderson *anderson)
{
    anderson->steps = 0;
}

void anderson_before(struct anderson *anderson, const double *vector)
{
    memcpy(anderson->moves[anderson->steps % KEPT], vector, anderson->size * sizeof *vector);
}

/* The weights that sum to 1 and give the shortest mixture of the moves. Gives their sum before
 * scaling, which is positive unless rounding has spoilt them. */
static double find_weights(const struct anderson *anderson, size_t count, double *weights)
{
    double rows[KEPT][KEPT + 1], sum = 0;
    for (size_t i = 0; i < count; i++) {
        memcpy(rows[i], anderson->products[i], sizeof anderson->products[i]);
        rows[i][i] *= 1 + RIDGE;
        rows[i][KEPT] = 1;
    }
    for (size_t pivot = 0; pivot < count; pivot++) {
        for (size_t i = 0; i < count; i++) {
            double factor = i == pivot ? 0 : rows[i][pivot] / rows[pivot][pivot];
            for (size_t j = 0; j <= KEPT; j++)
                rows[i][j] -= factor * rows[pivot][j];
        }
    }
    for (size_t i = 0; i < count; i++)
        sum += weights[i] = rows[i][KEPT] / rows[i][i];
    for (size_t i = 0; i < count; i++)
        weights[i] /= sum;
    return sum;
}

double anderson_after(struct anderson *anderson, double *vector)
{
    size_t last = anderson->steps++ % KEPT, count = MIN(anderson->steps, KEPT);
    double *move = anderson->moves[last], moved = 0, products[KEPT] = {0}, weights[KEPT];
    memcpy(anderson->results[last], vector, anderson->size * sizeof *vector);
    for (size_t i = 0; i < anderson->size; i++) {
        move[i] = vector[i] - move[i];
        moved += fabs(move[i]);
        for (size_t j = 0; j < count; j++)
            products[j] += move[i] * anderson->moves[j][i];
    }
    for (size_t j = 0; j < count; j++)
        anderson->products[last][j] = anderson->products[j][last] = products[j];
    double sum = find_weights(anderson, count, weights);
    if (!(sum > 0 && isfinite(sum))) {
        anderson_forget(anderson);
        return moved;
    }
    for (size_t i = 0; i < anderson->size; i++) {
        double mixed = 0;
        for (size_t j = 0; j < count; j++)
            mixed += weights[j] * anderson->results[j][i];
        vector[i] = MAX(mixed, MOST_SHRINKING * vector[i]);
    }
    return moved;
}
