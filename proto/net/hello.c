#include "proto/net/hello.h"

#include <string.h>

#include "base/text.h"
#include "proto/message.h"
#include "proto/wire.pb-c.h"

void hello_pack(const struct connection_settings *settings, struct buffer *to)
{
    Wire__Hello hello = WIRE__HELLO__INIT;
    hello.version = WIRE_VERSION;
    hello.name = (char *)settings->identity->holder.name;
    if (settings->protocol)
        hello.protocol = (char *)settings->protocol;
    hello.timeout_ns = settings->timeout_ns;
    message_pack(to, &hello.base);
}

static const char *printable(struct arena *arena, const char *text)
{
    struct buffer escaped = {.allocator = &arena->allocator};
    text_escape(&escaped, bytes_of_text(text));
    return buffer_text(&escaped);
}

static bool check(const struct connection_settings *settings, const struct holder *sender,
                  const Wire__Hello *hello, struct arena *arena, struct error *error)
{
    const struct holder *self = &settings->identity->holder;
    if (!hello)
        return error_set(error, "the hello of %s is malformed", sender->name);
    if (hello->version != WIRE_VERSION)
        return error_set(error, "%s speaks wire version %u, and %s version %d", sender->name,
                         hello->version, self->name, WIRE_VERSION);
    if (strcmp(hello->name, sender->name) != 0)
        return error_set(error, "the holder of the certificate of %s calls itself %s", sender->name,
                         printable(arena, hello->name));
    if (self->role == ROLE_NODE && sender->role == ROLE_NODE &&
        strcmp(hello->protocol, settings->protocol) != 0)
        return error_set(error, "%s runs the protocol %s, and %s runs %s", sender->name,
                         printable(arena, hello->protocol), self->name, settings->protocol);
    return true;
}

bool hello_check(const struct connection_settings *settings, const struct holder *sender,
                 struct bytes body, int64_t *timeout_ns, struct error *error)
{
    struct arena arena;
    arena_init(&arena, NULL);
    const Wire__Hello *hello = message_unpack(&wire__hello__descriptor, body, &arena);
    bool valid = check(settings, sender, hello, &arena, error);
    *timeout_ns = hello ? hello->timeout_ns : 0;
    arena_clear(&arena);
    return valid;
}

static bool is_allowed(enum frame_kind kind, bool is_open, enum role sender, enum role receiver)
{
    switch (kind) {
    case FRAME_HELLO:
        return !is_open;
    case FRAME_GOODBYE:
        return true;
    case FRAME_HEARTBEAT:
        return is_open;
    case FRAME_MESSAGE:
        return is_open && sender == ROLE_NODE && receiver == ROLE_NODE;
    case FRAME_REQUEST:
        return is_open && sender == ROLE_HARNESS && receiver == ROLE_NODE;
    case FRAME_REPLY:
    case FRAME_EVENT:
        return is_open && sender == ROLE_NODE && receiver == ROLE_HARNESS;
    }
    return false;
}

bool hello_allows_frame(struct frame_header header, bool is_open, enum role sender,
                        enum role receiver, struct error *error)
{
    if (!is_allowed(header.kind, is_open, sender, receiver))
        return error_set(error, "a %s may not send a frame of kind %u to a %s%s", role_name(sender),
                         header.kind, role_name(receiver), is_open ? "" : " before its hello");
    size_t limit = header.kind < FRAME_MESSAGE ? FRAME_MAX_GREETING_BYTES : FRAME_MAX_BYTES;
    return header.size <= limit ||
           error_set(error, "a frame of %zu bytes is over the limit of %zu", header.size, limit);
}
