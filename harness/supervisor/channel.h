/* What a command and the supervisor say to each other: JSON objects, one to a line.
 *
 * The command sends one request, {"format": 1, "command": NAME, ...}, and then only listens. If it
 * hangs up, its request is cancelled. The supervisor sends any number of {"note": TEXT, "progress":
 * BOOL}, and then either {"document": OBJECT} or {"error": TEXT, "input": BOOL}. Text that may be
 * any bytes is escaped as in base/text.h. */
#pragma once

#include <jansson.h>

#include "base/arena.h"
#include "base/buffer.h"
#include "base/error.h"

#define CHANNEL_FORMAT 1

struct channel {
    int fd;
    struct buffer input;
};

void channel_close(struct channel *channel);
/* Releases the message. False if the other end has gone. */
bool channel_send(struct channel *channel, json_t *message);
/* Reads once. False if the other end has gone, or has said more than any message holds. */
bool channel_fill(struct channel *channel);
/* The next whole message, or NULL. A line that is not JSON gives a JSON null. */
json_t *channel_take(struct channel *channel);

json_t *channel_text(const char *raw);
/* The inverse; "" for what is not such text. */
const char *channel_raw(const json_t *text, struct arena *arena);

json_t *channel_request(const char *command);
bool channel_send_error(struct channel *channel, const struct error *error);
/* The command's side: prints notes on standard error until the document comes, and returns it. */
json_t *channel_await(struct channel *channel, const char *log_path, struct arena *arena,
                      struct error *error);
