/* Reads that may be stale. Each must still give what its chunk once held, or could have: the
 * outcome of some legal order of the writes up to some moment before the read ended, of which those
 * that were then under way may have had any effect. A replica can show a mutation that is later
 * undone. */
#pragma once

#include "harness/chunk/order/effects.h"

/* `writes` is a legal order of the changes, which explains most reads as it stands. */
void stale_reads_check(struct inquiry *inquiry, const struct chunk_past *effects,
                       const struct linear_result *writes, struct findings *findings);
