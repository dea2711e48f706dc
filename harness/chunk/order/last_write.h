/* Chunks are searched one by one, but a whole write or a delete changes them all at one instant. So
 * in the end, all chunks of a file must go back to the same one of those. */
#pragma once

#include "harness/chunk/order/effects.h"

/* The call that last replaced the chunk in this order, or NULL if none did. */
const struct paired_call *last_write_in(const struct linear_result *order);
/* Whether no other that is done began after this one, which may be NULL, had ended. */
bool last_write_is_possible(const struct path_calls *calls, const struct paired_call *write);
/* Whether there is an order of these changes, the final state among them, in which it is that. */
enum linear_verdict last_write_try(struct inquiry *inquiry, const struct chunk_past *effects,
                                   const struct paired_call *write);
