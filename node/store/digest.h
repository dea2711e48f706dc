/* SHA-256, whole or in pieces, with no allocation. */
#pragma once

#include "base/buffer.h"

enum {
    DIGEST_BYTES = 32
};

struct digest {
    uint8_t bytes[DIGEST_BYTES];
};

struct digester {
    _Alignas(8) uint8_t state[112];
};

struct digest digest_of(struct bytes data);
bool digest_equal(const struct digest *a, const struct digest *b);

void digester_init(struct digester *digester);
void digester_add(struct digester *digester, struct bytes data);
struct digest digester_finish(struct digester *digester);
