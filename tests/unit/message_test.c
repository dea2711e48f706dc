/* Unpacking in place, against protobuf-c's own unpacking. */
#include "base/random.h"
#include "proto/control.pb-c.h"
#include "proto/message.h"
#include "tests/support/test.h"

#define DATA_BYTES (20 * KIB)

static void pack_request(struct buffer *to, uint64_t seed)
{
    static uint8_t data[DATA_BYTES];
    random_content(seed, 0, data, sizeof data);
    Control__Call call = CONTROL__CALL__INIT;
    call.path = message_field(bytes_of_text("a/b"));
    call.data = message_field(bytes_of(data, sizeof data));
    call.file = seed;
    Control__Span span = CONTROL__SPAN__INIT;
    Control__Request request = CONTROL__REQUEST__INIT;
    request.id = seed;
    request.command_case = CONTROL__REQUEST__COMMAND_CALL;
    request.call = &call;
    request.span = &span;
    message_pack(to, &request.base);
}

/* Whether it is well formed. */
static bool assert_both_agree(struct bytes encoded)
{
    struct arena arena;
    arena_init(&arena, NULL);
    const ProtobufCMessage *copied = message_unpack(&control__request__descriptor, encoded, &arena);
    const ProtobufCMessage *in_place =
        message_unpack_in_place(&control__request__descriptor, encoded, &arena);
    assert_int_equal(!copied, !in_place);
    if (copied && in_place) {
        struct buffer one = {.allocator = &arena.allocator}, other = one;
        message_pack(&one, copied);
        message_pack(&other, in_place);
        assert_int_equal(bytes_compare(buffer_bytes(&one), buffer_bytes(&other)), 0);
    }
    arena_clear(&arena);
    return copied != NULL;
}

static void large_bytes_stay_where_they_are(void **state)
{
    struct arena arena;
    arena_init(&arena, NULL);
    struct buffer encoded = {.allocator = &arena.allocator};
    pack_request(&encoded, 1);
    const Control__Request *request =
        message_unpack_in_place(&control__request__descriptor, buffer_bytes(&encoded), &arena);
    assert_in_range((uintptr_t)request->call->data.data, (uintptr_t)encoded.data,
                    (uintptr_t)encoded.data + encoded.size - DATA_BYTES);
    assert_true(assert_both_agree(buffer_bytes(&encoded)));
    arena_clear(&arena);
}

static void a_later_field_still_overrides_the_large_one(void **state)
{
    /* The same call again, with other data; and a `settle`, which is of the same oneof. */
    static const struct bytes endings[] = {{(const uint8_t *)"\x42\x03\x32\x01x", 5},
                                           {(const uint8_t *)"\x4a\x00", 2}};
    for (size_t i = 0; i < COUNT_OF(endings); i++) {
        struct buffer encoded = {0};
        pack_request(&encoded, 1);
        encoded.size -= 2; /* the span */
        buffer_append(&encoded, endings[i].data, endings[i].size);
        assert_true(assert_both_agree(buffer_bytes(&encoded)));
        buffer_free(&encoded);
    }
}

static void damaged_messages_are_read_alike(void **state)
{
    struct random random = random_seeded(1, 0);
    size_t well_formed = 0, count = 2000;
    for (size_t i = 0; i < count; i++) {
        struct buffer encoded = {0};
        pack_request(&encoded, i + 1);
        size_t at = random_below(&random, 20);
        encoded.data[i % 2 ? at : encoded.size - 1 - at % 6] = (uint8_t)random_next(&random);
        encoded.size -= i % 7 ? 0 : at;
        well_formed += assert_both_agree(buffer_bytes(&encoded));
        buffer_free(&encoded);
    }
    assert_in_range(well_formed, count / 10, count - count / 10);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(large_bytes_stay_where_they_are),
        cmocka_unit_test(a_later_field_still_overrides_the_large_one),
        cmocka_unit_test(damaged_messages_are_read_alike),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
