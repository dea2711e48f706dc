/* Memory that one process lends to another of the same user and machine. It is in no directory, so
 * nothing is left of it once both have ended, and neither can shrink it under the other. */
#pragma once

#include "base/error.h"

/* All that the other process needs. The token tells it from whatever else those numbers may mean
 * there, as in another container. */
struct shared_memory_name {
    uint32_t process, descriptor;
    uint64_t token;
};

/* Both give the memory, or NULL. The name holds until its maker closes the descriptor. */
uint8_t *shared_memory_make(size_t size, uint64_t token, struct shared_memory_name *name,
                            struct error *error);
uint8_t *shared_memory_join(struct shared_memory_name name, size_t *size, struct error *error);
/* NULL is allowed. */
void shared_memory_unmap(uint8_t *memory, size_t size);
