/* Grassmann, Taksar and Heyman's elimination, within a band. The arcs into state 0 are kept beside
 * the band, since a truncated chain has them from everywhere. */
#include "harness/model/queue/markov.h"

#include <limits.h>
#include <math.h>

#define LEAST_PIVOT 1e-200

struct rate_band {
    size_t count, width;
    double *cells, *into_first;
};

size_t markov_bandwidth(const struct markov *inward)
{
    size_t width = 0;
    for (size_t to = 1; to < inward->ends.count; to++) {
        for (uint32_t arc = markov_first_arc(inward, to); arc < inward->ends.items[to]; arc++) {
            size_t from = inward->others.items[arc];
            width = MAX(width, from > to ? from - to : to - from);
        }
    }
    return width;
}

/* Indexed by the state that the arc leads to. */
static double *band_row(const struct rate_band *band, size_t from)
{
    return band->cells + from * 2 * band->width + band->width;
}

/* Leaves in each column the time in its state for each unit of time in an earlier one. */
static void eliminate(const struct rate_band *band)
{
    for (size_t last = band->count - 1; last > 0; last--) {
        size_t first = last > band->width ? last - band->width : 0;
        const double *leaving = band_row(band, last);
        double pivot = band->into_first[last];
        for (size_t to = first; to < last; to++)
            pivot += leaving[to];
        for (size_t from = first; from < last; from++) {
            double *row = band_row(band, from), through = row[last] /= MAX(pivot, LEAST_PIVOT);
            if (through == 0)
                continue;
            for (size_t to = first; to < last; to++)
                row[to] += through * leaving[to];
            band->into_first[from] += through * band->into_first[last];
        }
    }
}

static double scaled_down(double value, long by)
{
    return ldexp(value, (int)MAX(by, INT_MIN));
}

/* Shares may span far more than a double does, so each has an exponent of its own. */
static void substitute(const struct rate_band *band, double *shares)
{
    long *exponents = memory_new(NULL, band->count * sizeof *exponents), highest = 0;
    shares[0] = 1;
    for (size_t to = 1; to < band->count; to++) {
        size_t first = to > band->width ? to - band->width : 0;
        long top = LONG_MIN / 2;
        for (size_t from = first; from < to; from++) {
            if (band_row(band, from)[to] > 0)
                top = MAX(top, exponents[from]);
        }
        double sum = 0;
        for (size_t from = first; from < to; from++) {
            if (band_row(band, from)[to] > 0)
                sum += scaled_down(shares[from], exponents[from] - top) * band_row(band, from)[to];
        }
        int exponent;
        shares[to] = frexp(sum, &exponent);
        exponents[to] = top + exponent;
        highest = MAX(highest, exponents[to]);
    }
    double total = 0;
    for (size_t i = 0; i < band->count; i++)
        total += shares[i] = scaled_down(shares[i], exponents[i] - highest);
    for (size_t i = 0; i < band->count; i++)
        shares[i] /= total;
    memory_free(NULL, exponents);
}

void markov_solve_band(const struct markov *inward, size_t bandwidth, double *shares)
{
    size_t count = inward->ends.count;
    struct rate_band band = {count, bandwidth,
                             memory_new(NULL, count * (2 * bandwidth + 1) * sizeof(double)),
                             memory_new(NULL, count * sizeof(double))};
    for (uint32_t to = 0, arc = 0; to < count; to++) {
        for (; arc < inward->ends.items[to]; arc++) {
            uint32_t from = inward->others.items[arc];
            *(to ? &band_row(&band, from)[to] : &band.into_first[from]) += inward->rates.items[arc];
        }
    }
    eliminate(&band);
    substitute(&band, shares);
    memory_free(NULL, band.cells);
    memory_free(NULL, band.into_first);
}
