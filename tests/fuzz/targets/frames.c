/* What comes out of TLS, into a connection: a byte that picks the two ends, and then frames. */
#include <event2/event.h>
#include <openssl/ssl.h>

#include "base/text.h"
#include "proto/control.pb-c.h"
#include "proto/message.h"
#include "proto/net/hello.h"
#include "tests/fuzz/message_mutation.h"
#include "tests/fuzz/plain_stream.h"

#define KIND(kind) (1U << (kind))

static const struct meeting {
    struct holder self, peer;
    bool dials;
    unsigned kinds; /* that may reach the owner */
} meetings[] = {
    {{ROLE_NODE, "a"}, {ROLE_NODE, "b"}, false, KIND(FRAME_MESSAGE)},
    {{ROLE_NODE, "a"}, {ROLE_NODE, "b"}, true, KIND(FRAME_MESSAGE)},
    {{ROLE_NODE, "a"}, {ROLE_HARNESS, "harness"}, false, KIND(FRAME_REQUEST)},
    {{ROLE_NODE, "a"}, {ROLE_NODE, "a"}, false, KIND(FRAME_REQUEST)},
    {{ROLE_HARNESS, "harness"}, {ROLE_NODE, "a"}, true, KIND(FRAME_REPLY) | KIND(FRAME_EVENT)},
};

struct owner {
    const struct meeting *meeting;
    struct connection *connection;
    struct arena *arena;
    struct buffer told; /* all that the connection has told it */
    bool is_open, has_ended;
};

static const ProtobufCMessageDescriptor *type_of(enum frame_kind kind)
{
    return kind == FRAME_REPLY   ? &control__reply__descriptor
           : kind == FRAME_EVENT ? &control__event__descriptor
                                 : &control__request__descriptor;
}

static struct bytes repacked(const ProtobufCMessage *message, struct arena *arena)
{
    struct buffer packed = {.allocator = &arena->allocator};
    if (message)
        message_pack(&packed, message);
    return buffer_bytes(&packed);
}

static bool on_opened(void *context, struct error *error)
{
    struct owner *owner = context;
    assert_false(owner->is_open);
    return owner->is_open = true;
}

static void on_frame(void *context, enum frame_kind kind, struct bytes body)
{
    struct owner *owner = context;
    struct arena *arena = owner->arena;
    assert_true(owner->is_open && !owner->has_ended && (owner->meeting->kinds & KIND(kind)));
    buffer_printf(&owner->told, "frame %u: ", kind);
    buffer_append(&owner->told, body.data, body.size);
    const ProtobufCMessage *copied = message_unpack(type_of(kind), body, arena);
    const ProtobufCMessage *in_place = message_unpack_in_place(type_of(kind), body, arena);
    if (copied || in_place)
        fuzz_assert_same(repacked(copied, arena), repacked(in_place, arena),
                         "a message is the same when it is unpacked in place");
    /* As owners do when they fall behind, and when they keep a body. */
    if (body.size % 2) {
        connection_hold(owner->connection, true);
    } else if (body.size % 4) {
        struct buffer frame = connection_yield_frame(owner->connection);
        assert_ptr_equal(frame.data + frame.size, body.data + body.size);
        buffer_free(&frame);
    }
}

static void on_closed(void *context, const struct error *why)
{
    struct owner *owner = context;
    assert_false(owner->has_ended);
    assert_true(*why->message && text_is_printable(why->message));
    buffer_append_text(&owner->told, why->message);
    owner->has_ended = true;
}

static struct connection_settings settings_of(const struct identity *identity)
{
    static struct event_base *loop;
    loop = loop ? loop : event_base_new();
    return (struct connection_settings){loop, identity, "folder", .heartbeat_ns = 1000 * SECOND};
}

static struct owner listen_to(const struct meeting *meeting, struct bytes frames,
                              size_t piece_bytes, struct arena *arena)
{
    static const struct connection_handler handler = {on_opened, on_frame, .closed = on_closed};
    static SSL_CTX *tls;
    tls = tls ? tls : SSL_CTX_new(TLS_method());
    struct identity identity = {meeting->self, tls};
    struct connection_settings settings = settings_of(&identity);
    struct owner owner = {meeting, .arena = arena, .told.allocator = &arena->allocator};
    plain_stream = (struct plain_stream){meeting->peer, frames, piece_bytes};
    if (meeting->dials) {
        owner.connection = connection_dial(&settings, "", meeting->peer.name, &handler, &owner);
        plain_stream.dialled(plain_stream.dial_context, plain_stream_descriptor(), NULL);
    } else {
        owner.connection =
            connection_accept(&settings, plain_stream_descriptor(), &handler, &owner);
    }
    while (!owner.has_ended) {
        connection_hold(owner.connection, false);
        assert_int_equal(event_base_loop(settings.loop, EVLOOP_ONCE), 0);
    }
    connection_close(owner.connection, NULL);
    return owner;
}

static bool run(struct bytes input, struct scratch *scratch)
{
    if (input.size == 0)
        return false;
    const struct meeting *meeting = &meetings[input.data[0] % COUNT_OF(meetings)];
    struct bytes frames = bytes_of(input.data + 1, input.size - 1);
    struct owner whole = listen_to(meeting, frames, SIZE_MAX, &scratch->arena);
    struct owner cut = listen_to(meeting, frames, 1 + frames.size / 37, &scratch->arena);
    fuzz_assert_same(buffer_bytes(&whole.told), buffer_bytes(&cut.told),
                     "frames are the same however their bytes are cut");
    return whole.is_open && plain_stream.coming.size == 0;
}

static void put_frame(struct buffer *to, enum frame_kind kind, struct bytes body)
{
    frame_put_header(buffer_extend(to, FRAME_HEADER_BYTES), (struct frame_header){kind, body.size});
    buffer_append(to, body.data, body.size);
}

/* A call or its answer. Only one of many kilobytes is unpacked in place. */
static struct bytes body_of(enum frame_kind kind, size_t data_bytes, struct arena *arena)
{
    Control__Call call = CONTROL__CALL__INIT;
    Control__Answer answer = CONTROL__ANSWER__INIT;
    Control__Request request = CONTROL__REQUEST__INIT;
    Control__Event event = CONTROL__EVENT__INIT;
    request.id = call.id = answer.id = 1;
    call.data = answer.data = (ProtobufCBinaryData){data_bytes, arena_new(arena, data_bytes, 1)};
    request.command_case = CONTROL__REQUEST__COMMAND_CALL;
    request.call = &call;
    event.what_case = CONTROL__EVENT__WHAT_ANSWER;
    event.answer = &answer;
    return repacked(kind == FRAME_EVENT ? &event.base : &request.base, arena);
}

static void sow(struct seeds *seeds)
{
    struct arena *arena = &seeds->scratch->arena;
    for (size_t i = 0; i < 2 * COUNT_OF(meetings); i++) {
        const struct meeting *meeting = &meetings[i / 2];
        struct buffer seed = {.allocator = &arena->allocator}, hello = seed;
        struct identity sender = {meeting->peer};
        struct connection_settings settings = settings_of(&sender);
        hello_pack(&settings, &hello);
        *buffer_extend(&seed, 1) = (uint8_t)(i / 2);
        put_frame(&seed, FRAME_HELLO, buffer_bytes(&hello));
        put_frame(&seed, FRAME_HEARTBEAT, (struct bytes){0});
        for (enum frame_kind kind = FRAME_MESSAGE; kind <= FRAME_EVENT; kind++) {
            if (meeting->kinds & KIND(kind))
                put_frame(&seed, kind,
                          body_of(kind, i % 2 && kind != FRAME_REPLY ? 16500 : 3, arena));
        }
        put_frame(&seed, FRAME_GOODBYE, bytes_of_text("it is stopping"));
        seeds_add(seeds, buffer_bytes(&seed));
    }
}

/* Only the ends of a long body have structure. */
static struct bytes other_body(struct frame_header header, struct bytes body,
                               struct mutation *mutation)
{
    if (header.kind >= FRAME_MESSAGE && random_below(&mutation->random, 2))
        return message_mutate((struct message_types){type_of(header.kind)}, body, body, mutation);
    size_t size = MIN(body.size, 24),
           start = random_below(&mutation->random, 2) * (body.size - size);
    struct buffer changed = {.allocator = &mutation->arena->allocator};
    buffer_append(&changed, body.data, start + size);
    buffer_extend(&changed, 16);
    changed.size = start + mutation->mutate_bytes(changed.data + start, size, size + 16);
    buffer_append(&changed, body.data + start + size, body.size - start - size);
    return buffer_bytes(&changed);
}

/* Changes or repeats some frames, and keeps their sizes true. */
static void mutate(struct buffer *input, struct mutation *mutation)
{
    struct buffer changed = {.allocator = input->allocator};
    buffer_append(&changed, input->data, MIN(input->size, 1));
    for (size_t at = 1; at + FRAME_HEADER_BYTES <= input->size;) {
        struct frame_header header = frame_get_header(input->data + at);
        at += FRAME_HEADER_BYTES;
        struct bytes body = bytes_of(input->data + at, MIN(header.size, input->size - at));
        at += body.size;
        uint64_t choice = random_below(&mutation->random, 12);
        if (choice == 0)
            put_frame(&changed, random_below(&mutation->random, FRAME_EVENT + 2), body);
        put_frame(&changed, header.kind, choice > 7 ? other_body(header, body, mutation) : body);
    }
    *input = changed;
}

const struct fuzz_target frames_target = {"frames", run, sow, mutate};
