/* Requests and values of a history, in printable words. */
#pragma once

#include "harness/cache/requests.h"

/* Such as `write k3 "new"` or `read k3: refused`. */
void past_show(struct buffer *to, const struct past_requests *past,
               const struct past_request *request);
/* The key's name, in the past's arena. */
const char *past_show_key(const struct past_requests *past, const struct past_key *key);
