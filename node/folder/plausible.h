/* What no honest peer can say: that it knows of a change which this node has yet to make, or of a
 * clock that could wrap. Taken in, the first would give two changes one name, and the second would
 * make every later change lose. */
#pragma once

#include "node/folder/record.h"
#include "node/folder/vector.h"

struct folder;

bool plausible_clock(uint64_t clock);
bool plausible_vector(const struct folder *folder, const struct vector *vector);
bool plausible_record(const struct folder *folder, const struct record *record);
