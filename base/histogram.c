#include "base/histogram.h"

#include <math.h>

#include "base/macros.h"

/* Each power of two is split into 2^PRECISION_BITS buckets. */
enum {
    PRECISION_BITS = 7
};

static size_t bucket_of(uint64_t value)
{
    int shift = MAX(63 - __builtin_clzll(value | 1) - PRECISION_BITS, 0);
    return ((size_t)shift << PRECISION_BITS) + (size_t)(value >> shift);
}

int64_t histogram_bucket_middle(size_t bucket)
{
    size_t shift = MAX(bucket >> PRECISION_BITS, 1) - 1;
    uint64_t first = (uint64_t)(bucket - (shift << PRECISION_BITS)) << shift;
    return (int64_t)(first + (UINT64_C(1) << shift) / 2);
}

void histogram_add(struct histogram *histogram, int64_t value)
{
    histogram_add_many(histogram, value, 1);
}

void histogram_add_many(struct histogram *histogram, int64_t value, uint64_t count)
{
    value = MAX(value, 0);
    size_t bucket = bucket_of((uint64_t)value);
    while (histogram->buckets.count <= bucket)
        *ARRAY_ADD(histogram->allocator, &histogram->buckets) = 0;
    histogram->buckets.items[bucket] += count;
    histogram->minimum = histogram->count ? MIN(histogram->minimum, value) : value;
    histogram->maximum = MAX(histogram->maximum, value);
    histogram->sum += (double)value * (double)count;
    histogram->count += count;
}

int64_t histogram_quantile(const struct histogram *histogram, double share)
{
    /* The nudge keeps a product such as 0.07 * 100 from rounding up to the next rank. */
    double rank = MAX(ceil(share * (double)histogram->count - 1e-9), 1);
    if (rank >= (double)histogram->count)
        return histogram->maximum;
    size_t bucket = 0;
    for (uint64_t seen = histogram->buckets.items[0]; (double)seen < rank;)
        seen += histogram->buckets.items[++bucket];
    return MIN(MAX(histogram_bucket_middle(bucket), histogram->minimum), histogram->maximum);
}

void histogram_free(struct histogram *histogram)
{
    ARRAY_FREE(histogram->allocator, &histogram->buckets);
    *histogram = (struct histogram){.allocator = histogram->allocator};
}
