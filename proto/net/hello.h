/* The first frame in each direction, and the rules for who may say what afterwards. */
#pragma once

#include "proto/net/connection.h"

void hello_pack(const struct connection_settings *settings, struct buffer *to);
/* Checks a hello against the sender's certificate and our settings. Gives the sender's timeout.
 * The error is worded for both ends to log. */
bool hello_check(const struct connection_settings *settings, const struct holder *sender,
                 struct bytes body, int64_t *timeout_ns, struct error *error);
/* Judges a frame by its header, before any room is made for it. */
bool hello_allows_frame(struct frame_header header, bool is_open, enum role sender,
                        enum role receiver, struct error *error);
