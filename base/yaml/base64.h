/* The encoding of YAML's `!!binary` scalars. */
#pragma once

#include "base/buffer.h"

void base64_encode(struct buffer *to, struct bytes raw);
/* Skips white space. False at any other byte that is not part of the encoding. */
bool base64_decode(struct buffer *to, struct bytes encoded);
