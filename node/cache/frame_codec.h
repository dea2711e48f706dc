/* Requests and responses, to and from their protobuf messages. No bytes are copied. */
#pragma once

#include "node/cache/frames.h"

/* A frame, with the parts that it may point to. */
struct frame_parts {
    Cache__Frame frame;
    Cache__Request request;
    Cache__Hint hint;
    Cache__Response response;
};

void frame_set_request(struct frame_parts *parts, const struct cache_request *request);
void frame_set_response(struct frame_parts *parts, const struct cache_response *response);
/* Replaces what is in `to`. */
void frame_pack(struct buffer *to, const Cache__Frame *frame);

/* Both are false if the frame lacks that part, or it makes no sense. */
bool frame_get_request(const Cache__Frame *frame, struct cache_request *request);
bool frame_get_response(const Cache__Frame *frame, struct cache_response *response);
