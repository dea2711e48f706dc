#include "node/store/chunker.h"

/* One fixed random number for each byte value: SplitMix64, worked out by the compiler. */
#define SHIFTED(x, bits) ((x) ^ (x) >> (bits))
#define STIRRED(x, bits, factor) (SHIFTED(x, bits) * UINT64_C(factor))
#define SPREAD(n) (((n) + 1) * UINT64_C(0x9e3779b97f4a7c15))
#define GEAR(n)                                                                                    \
    SHIFTED(STIRRED(STIRRED(SPREAD(n), 30, 0xbf58476d1ce4e5b9), 27, 0x94d049bb133111eb), 31)
#define GEAR_4(n) GEAR(n), GEAR((n) + 1), GEAR((n) + 2), GEAR((n) + 3)
#define GEAR_16(n) GEAR_4(n), GEAR_4((n) + 4), GEAR_4((n) + 8), GEAR_4((n) + 12)
#define GEAR_64(n) GEAR_16(n), GEAR_16((n) + 16), GEAR_16((n) + 32), GEAR_16((n) + 48)

static const uint64_t gear[256] = {GEAR_64(0), GEAR_64(64), GEAR_64(128), GEAR_64(192)};

enum {
    WINDOW_BYTES = 64, /* older bytes have been shifted out of the hash */
    CUT_BITS = 14,
};

size_t chunker_cut(struct bytes data, bool is_end)
{
    size_t limit = MIN(data.size, CHUNK_MAX_BYTES);
    if (limit > CHUNK_MIN_BYTES) {
        uint64_t hash = 0;
        size_t at = CHUNK_MIN_BYTES - WINDOW_BYTES;
        for (; at < CHUNK_MIN_BYTES; at++)
            hash = (hash << 1) + gear[data.data[at]];
        for (; at < limit; at++) {
            if (hash >> (64 - CUT_BITS) == 0)
                return at;
            hash = (hash << 1) + gear[data.data[at]];
        }
    }
    return is_end || limit == CHUNK_MAX_BYTES ? limit : 0;
}
