/* The extents by which the chunk protocol's checks model a chunk's bytes. */
#include "base/random.h"
#include "harness/chunk/order/extents.h"
#include "node/store/digest.h"
#include "tests/support/scratch.h"

static void extents_agree_with_plain_bytes(void **state)
{
    enum {
        SIZE = 300,
        WRITES = 400
    };
    struct arena *arena = &((struct scratch *)*state)->arena;
    struct extents_store store;
    extents_init(&store, UINT64_MAX, arena);
    struct random random = random_seeded(1, 0);
    uint8_t plain[SIZE] = {0};
    uint64_t length = 0;
    extents_id content = 0;
    for (size_t i = 1; i <= WRITES; i++) {
        Control__Call *call = arena_new(arena, 1, sizeof *call);
        struct paired_call *source = arena_new(arena, 1, sizeof *source);
        call->seed = i;
        *source = (struct paired_call){.call = call, .call_index = i};
        uint64_t start = random_below(&random, MIN(length + 20, SIZE));
        struct extent extent = {start, start + 1 + random_below(&random, MIN(SIZE - start, 30)),
                                source, random_below(&random, 9)};
        call_content(call, extent.from, plain + start, extent.end - start);
        length = MAX(length, extent.end);
        content = extents_put(&store, content, extent);
        assert_int_equal(extents_put(&store, content, extent), content);

        struct sight sight = {.offset = random_below(&random, length), .is_end = true};
        sight.size = length - sight.offset;
        struct digest digest = digest_of(bytes_of(plain + sight.offset, sight.size));
        sight.digest = digest.bytes;
        assert_true(extents_match(&store, content, &sight));
        digest.bytes[31] ^= 1;
        assert_false(extents_match(&store, content, &sight));
        sight.data = plain + sight.offset;
        assert_true(extents_match(&store, content, &sight));
        sight.size--;
        assert_false(extents_match(&store, content, &sight));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(extents_agree_with_plain_bytes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
