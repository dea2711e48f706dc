/* Changes to a protobuf message that leave it well-formed. */
#pragma once

#include <protobuf-c/protobuf-c.h>

#include "tests/fuzz/fuzz.h"

struct message_types {
    const ProtobufCMessageDescriptor *outer;
    const ProtobufCMessageDescriptor *own; /* of the bytes in a field named `own`; or NULL */
};

/* Sets, adds or clears one field, at any depth. A value may come from `donor`, another message of
 * the type: handles, actors and digests mean something only if they recur. */
struct bytes message_mutate(struct message_types types, struct bytes encoded, struct bytes donor,
                            struct mutation *mutation);
