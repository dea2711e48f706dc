/* Short ways to make calls on a rig, and to look at what they stored. */
#pragma once

#include "base/random.h"
#include "proto/message.h"
#include "tests/support/chunk_rig.h"

#define CALL(KIND, name, ...)                                                                      \
    ((Control__Call){.kind = CONTROL__CALL__KIND__##KIND,                                          \
                     .path = message_field(bytes_of_text(name)),                                   \
                     __VA_ARGS__})

static inline const Control__Answer *try_call(struct rig *rig, Control__Call call)
{
    rig_begin(rig, call);
    return rig_await(rig);
}

static inline const Control__Answer *call(struct rig *rig, Control__Call request)
{
    const Control__Answer *answer = try_call(rig, request);
    assert_string_equal(answer->error, "");
    assert_int_equal(answer->outcome, CONTROL__ANSWER__OUTCOME__DONE);
    return answer;
}

static inline void assert_holds(struct rig *rig, const char *path, uint64_t seed, size_t size)
{
    const Control__Answer *answer = call(rig, CALL(READ, path, .wants_data = true));
    uint8_t *expected = arena_new(rig->arena, size, 1);
    random_content(seed, 0, expected, size);
    assert_int_equal(answer->data.len, size);
    assert_memory_equal(answer->data.data, expected, size);
}

static inline size_t count_holders(struct rig *rig, uint64_t handle)
{
    size_t count = 0;
    for (size_t node = RIG_FIRST_SERVER; node < rig->node_count; node++) {
        const Chunk__Facts *facts = rig_facts(rig, node);
        for (size_t i = 0; rig->nodes[node].core && i < facts->n_replicas; i++)
            count += facts->replicas[i]->replica->handle == handle;
    }
    return count;
}
