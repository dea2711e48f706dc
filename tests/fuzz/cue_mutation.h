/* Changes to a core's input, cue by cue. */
#pragma once

#include "tests/fuzz/message_mutation.h"

/* Mostly changes one field of one message or command. Otherwise it drops, repeats, moves, delays or
 * adds a cue. `commands.outer` is control.Request. */
void cues_mutate(struct buffer *input, struct message_types messages, struct message_types commands,
                 struct mutation *mutation);
