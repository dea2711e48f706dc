/* Counts values in buckets that widen with the value, so a percentile is within 0.4% of a value
 * that was really added, however many there are. A zeroed histogram is empty, on the C heap. */
#pragma once

#include <stdint.h>

#include "base/array.h"

struct histogram {
    struct allocator *allocator;
    uint64_t count;
    int64_t minimum, maximum; /* exact; 0 while it is empty */
    double sum;
    ARRAY(uint64_t) buckets;
};

/* A negative value counts as 0. */
void histogram_add(struct histogram *histogram, int64_t value);
void histogram_add_many(struct histogram *histogram, int64_t value, uint64_t count);
/* The value that stands for those counted in `buckets.items[bucket]`. */
int64_t histogram_bucket_middle(size_t bucket);
/* The least value that this share of the values do not exceed; 0 if there are none. */
int64_t histogram_quantile(const struct histogram *histogram, double share);
void histogram_free(struct histogram *histogram);
