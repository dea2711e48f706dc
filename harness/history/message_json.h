/* Any proto3 message as a JSON object, in both directions, as in jsonl.h.
 *
 * Fields have their own names, and are left out at their defaults, but for enums, which are words
 * in lower case. Bytes are escaped text or, where that would be longer, {"hex": DIGITS}. */
#pragma once

#include <protobuf-c/protobuf-c.h>

#include "harness/history/jsonl.h"

/* A writer adds the message's fields to the object, and returns the message. A reader returns a new
 * one, in its arena, and passes over keys that it does not know. */
const void *jsonl_message(struct jsonl *jsonl, json_t *object,
                          const ProtobufCMessageDescriptor *type, const void *message);
