/* Anderson's acceleration of an iteration on positive vectors: of the last few steps, it takes the
 * mixture that would have moved the least. */
#pragma once

#include <stddef.h>

struct anderson;

struct anderson *anderson_new(size_t size);
void anderson_free(struct anderson *anderson);
/* For when the step itself has changed. */
void anderson_forget(struct anderson *anderson);
/* Call these around each step. The second improves the vector, and gives the sum of how far the
 * step itself moved its entries. */
void anderson_before(struct anderson *anderson, const double *vector);
double anderson_after(struct anderson *anderson, double *vector);
