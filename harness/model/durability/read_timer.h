/* How long a read takes. All blocks that could help are asked for at once, and each takes a time of
 * its own. A chunk arrives with its fastest copy. One with no copy is decoded as soon as any of its
 * groups has g blocks, which may include chunks that were themselves decoded. */
#pragma once

#include "base/random.h"
#include "harness/model/durability/layout.h"

struct read_timer {
    const struct durability_layout *layout;
    struct random *random;
    struct index_set asked_chunks, asked_groups; /* empty between reads */
    double *chunk_ms, *parity_ms;                /* when each block that was asked for arrives */
};

/* Its memory is the layout's. */
struct read_timer read_timer_new(struct durability_layout *layout, struct random *random);
/* The chunk must be alive. */
double read_timer_draw_ms(struct read_timer *timer, uint32_t chunk);
