/* A play is a small scenario, plays/PROTOCOL-N.yaml. It gives a core its topology; and its run in
 * the simulator gives, for each node, the cues that take a core through the same states again. */
#pragma once

#include "harness/scenario/scenario.h"
#include "tests/fuzz/fuzz.h"

/* NULL if there is none of that number. It lasts as long as the process. */
const struct scenario *play_find(const char *protocol, unsigned number);
/* What a node draws from, both when it is recorded and when it is replayed. */
struct random play_random(size_t node, uint64_t starts);
/* Adds the cues of each node in each of the protocol's plays. */
void plays_record(const char *protocol, struct seeds *seeds);
