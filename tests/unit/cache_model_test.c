/* The parts of the cache protocol that need no cluster: states, operations, traces and Belady. */
#include <stdio.h>
#include <string.h>

#include "base/random.h"
#include "harness/cache/actor/trace.h"
#include "harness/cache/belady.h"
#include "node/cache/frame_codec.h"
#include "proto/message.h"
#include "tests/support/scratch.h"

enum {
    FACT_COUNT = 8,
    ALL_FACTS = (1 << FACT_COUNT) - 1,
    ROUNDS = 3000,
};

/* A state over a few facts, as the paper has it: three sets. */
struct sets {
    unsigned content, plus, minus;
};

static struct buffer *new_buffer(struct scratch *scratch)
{
    struct buffer *buffer = arena_new(&scratch->arena, 1, sizeof *buffer);
    buffer->allocator = &scratch->arena.allocator;
    return buffer;
}

/* Adds the facts in an order of the seed's. */
static struct bytes encode(struct scratch *scratch, struct sets sets, struct random *random)
{
    static const char *const names[] = {"a", "b", "ab"};
    struct buffer *state = new_buffer(scratch);
    unsigned start = (unsigned)random_below(random, FACT_COUNT);
    for (unsigned i = 0; i < FACT_COUNT; i++) {
        unsigned fact = (start + 3 * i) % FACT_COUNT;
        unsigned in = (sets.content >> fact & 1) * IN_CONTENT + (sets.plus >> fact & 1) * IN_PLUS +
                      (sets.minus >> fact & 1) * IN_MINUS;
        struct bytes key = bytes_of_text(names[fact % 3]), other = bytes_of_text("c");
        if (in && fact < 6)
            state_add_mapping(state, in, key, bytes_of_text(fact < 3 ? "" : "v"));
        else if (in)
            state_add_relation(state, in, "dir", &key, 1, &other, fact - 6);
    }
    assert_true(state_is_readable(buffer_bytes(state)));
    return buffer_bytes(state);
}

static struct bytes project(struct scratch *scratch, struct bytes upper, struct bytes lower)
{
    struct buffer *result = new_buffer(scratch);
    state_project(result, upper, lower);
    return buffer_bytes(result);
}

static const char *shown(struct scratch *scratch, struct bytes state)
{
    struct buffer *text = new_buffer(scratch);
    state_show(text, state);
    return buffer_text(text);
}

static unsigned draw_set(struct random *random)
{
    return (unsigned)random_next(random) & ALL_FACTS;
}

/* A state that adds only what `*present` lacks and removes only what it has, and then changes it.
 */
static struct sets draw_compatible(struct random *random, unsigned *present)
{
    unsigned changed = draw_set(random);
    struct sets sets = {.plus = changed & ~*present, .minus = changed & *present};
    *present ^= changed;
    sets.content = sets.plus | (draw_set(random) & *present);
    return sets;
}

static void projection_is_the_papers_formula(void **state)
{
    struct random random = random_seeded(1, 0);
    for (int round = 0; round < ROUNDS; round++) {
        struct sets a = {draw_set(&random), draw_set(&random), draw_set(&random)};
        struct sets b = {draw_set(&random), draw_set(&random), draw_set(&random)};
        struct sets expected = {((a.content | b.content) & ~a.minus) | a.plus,
                                (a.plus & ~b.minus) | (b.plus & ~a.minus),
                                (a.minus & ~b.plus) | (b.minus & ~a.plus)};
        struct bytes result =
            project(*state, encode(*state, a, &random), encode(*state, b, &random));
        assert_int_equal(bytes_compare(result, encode(*state, expected, &random)), 0);
    }
}

static void the_empty_state_is_neutral(void **state)
{
    struct random random = random_seeded(2, 0);
    for (int round = 0; round < ROUNDS; round++) {
        unsigned present = draw_set(&random);
        struct bytes one = encode(*state, draw_compatible(&random, &present), &random), none = {0};
        assert_int_equal(bytes_compare(project(*state, none, one), one), 0);
        assert_int_equal(bytes_compare(project(*state, one, none), one), 0);
    }
}

static bool associates(struct scratch *scratch, const struct sets *sets, struct random *random)
{
    struct bytes a = encode(scratch, sets[2], random), b = encode(scratch, sets[1], random);
    struct bytes c = encode(scratch, sets[0], random);
    return bytes_compare(project(scratch, project(scratch, a, b), c),
                         project(scratch, a, project(scratch, b, c))) == 0;
}

static void projection_is_associative_only_on_compatible_states(void **state)
{
    struct random random = random_seeded(3, 0);
    for (int round = 0; round < ROUNDS; round++) {
        unsigned present = draw_set(&random);
        struct sets sets[3];
        for (size_t i = 0; i < COUNT_OF(sets); i++)
            sets[i] = draw_compatible(&random, &present);
        assert_true(associates(*state, sets, &random));
    }
    const struct sets removed_twice[] = {{1, 1, 0}, {0, 0, 1}, {0, 0, 1}};
    assert_false(associates(*state, removed_twice, &random));
}

static void the_history_is_the_difference_from_the_start(void **state)
{
    struct random random = random_seeded(4, 0);
    for (int round = 0; round < ROUNDS / 5; round++) {
        unsigned first = draw_set(&random), present = first;
        struct bytes sum = encode(*state, (struct sets){first, 0, 0}, &random);
        for (int i = 0; i < 5; i++)
            sum = project(*state, encode(*state, draw_compatible(&random, &present), &random), sum);
        struct sets expected = {present, present & ~first, first & ~present};
        assert_int_equal(bytes_compare(sum, encode(*state, expected, &random)), 0);
    }
}

static bool maps_all(struct bytes state, struct key_set keys)
{
    for (struct bytes key; key_set_next(&keys, &key);) {
        if (!state_find(state, key, NULL))
            return false;
    }
    return true;
}

/* Whether the content maps no key twice and relates only keys that it maps, holds all that was
 * added, and holds nothing that was removed. */
static bool state_is_well_formed(struct bytes state)
{
    struct bytes rest = state, key, value, previous_key = {0};
    struct relation relation;
    for (struct fact fact; state_next(&rest, &fact);) {
        if (fact.sets & (fact.sets & IN_CONTENT ? IN_MINUS : IN_PLUS))
            return false;
        if (!(fact.sets & IN_CONTENT))
            continue;
        if (fact_as_mapping(fact, &key, &value)) {
            if (bytes_compare(key, previous_key) == 0)
                return false;
            previous_key = key;
        } else if (!fact_as_relation(fact, &relation) || !maps_all(state, relation.from) ||
                   !maps_all(state, relation.to)) {
            return false;
        }
    }
    return true;
}

/* Gives why it was refused, or else its output. */
static const char *operate(struct scratch *scratch, struct bytes *whole, enum cache_verb verb,
                           const char *key, const char *parent, const char *value)
{
    struct binding binding = {verb,
                              cache_operations[verb].key_count,
                              {bytes_of_text(key), bytes_of_text(parent)},
                              bytes_of_text(value)};
    assert_true(binding_is_valid(&binding));
    struct bytes states[CACHE_MAX_KEYS];
    for (size_t i = 0; i < binding.key_count; i++) {
        struct buffer *part = new_buffer(scratch);
        state_about(part, *whole, binding.keys[i]);
        states[i] = buffer_bytes(part);
    }
    const char *refusal = cache_operations[verb].guard(&binding, states);
    if (refusal)
        return refusal;
    struct buffer *result = new_buffer(scratch);
    if (!binding_changes(&binding)) {
        struct bytes output = cache_operations[verb].output(result, &binding, states);
        return memory_copy(&scratch->arena.allocator, output.data, output.size);
    }
    binding_effect(result, &binding, states);
    *whole = project(scratch, buffer_bytes(result), *whole);
    assert_true(state_is_well_formed(*whole));
    return "";
}

static void operations_have_guards_and_effects(void **state)
{
    static const struct {
        enum cache_verb verb;
        const char *key, *parent, *value, *answer;
    } steps[] = {
        {VERB_READ, "k", "", "", NO_SUCH_KEY_TEXT},
        {VERB_WRITE, "k", "", "a", NO_SUCH_KEY_TEXT},
        {VERB_DELETE, "k", "", "", NO_SUCH_KEY_TEXT},
        {VERB_CREATE, "k", "", "a", ""},
        {VERB_CREATE, "k", "", "b", "the key exists"},
        {VERB_WRITE, "k", "", "a", ""},
        {VERB_PUT, "k", "", "b", ""},
        {VERB_READ, "k", "", "", "b"},
        {VERB_MKDIR, "1", "k", "bin", "the parent is no directory"},
        {VERB_DELETE, "k", "", "", ""},
        {VERB_MKROOT, "0", "", "/", ""},
        {VERB_MKFILE, "2", "0", "sh", ""},
        {VERB_MKDIR, "1", "0", "bin", ""},
        {VERB_MKDIR, "1", "0", "usr", "the key exists"},
        {VERB_MKFILE, "3", "2", "sh", "the parent is no directory"},
        {VERB_MKFILE, "3", "1", "sh", ""},
        {VERB_LIST, "0", "", "", "dir 1, file 2"},
        {VERB_LIST, "2", "", "", "the key is no directory"},
        {VERB_DELETE, "3", "", "", "the key is in a relation"},
        {VERB_REMOVE, "1", "0", "", "the directory is not empty"},
        {VERB_REMOVE, "3", "0", "", "the key is not in that directory"},
        {VERB_REMOVE, "3", "1", "", ""},
        {VERB_REMOVE, "2", "0", "", ""},
    };
    struct bytes whole = {0};
    for (size_t i = 0; i < COUNT_OF(steps); i++)
        assert_string_equal(
            operate(*state, &whole, steps[i].verb, steps[i].key, steps[i].parent, steps[i].value),
            steps[i].answer);
    assert_string_equal(shown(*state, whole), "+0=\"/\" +1=\"bin\" +dir(0; 1) +root(0)");
}

static void ill_formed_states_are_told(void **state)
{
    struct random random = random_seeded(5, 0);
    /* Two values of a key; a relation to no key; added but absent; removed but present. */
    const struct sets cases[] = {{1 | 8, 0, 0}, {2 | 128, 0, 0}, {0, 1, 0}, {1, 0, 1}};
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_false(state_is_well_formed(encode(*state, cases[i], &random)));
    assert_true(state_is_well_formed(encode(*state, (struct sets){1 | 64, 64, 8}, &random)));
}

/* The sanitizers watch what is done with those that pass. */
static void damaged_frames_are_refused_or_harmless(void **state)
{
    struct scratch *scratch = *state;
    struct random random = random_seeded(6, 0);
    struct bytes content = encode(scratch, (struct sets){1 | 64, 0, 0}, &random);
    struct frame_parts parts = {.frame = CACHE__FRAME__INIT};
    frame_set_request(&parts,
                      &(struct cache_request){{VERB_STORE, 1, {bytes_of_text("a")}, content}});
    struct buffer *packed = new_buffer(scratch), *effect = new_buffer(scratch);
    size_t taken = 0;
    for (int round = 0; round < ROUNDS; round++) {
        frame_pack(packed, &parts.frame);
        packed->data[random_below(&random, packed->size)] ^=
            (uint8_t)(1 << random_below(&random, 8));
        const Cache__Frame *frame =
            message_unpack(&cache__frame__descriptor, buffer_bytes(packed), &scratch->arena);
        struct cache_request request;
        if (!frame || !frame_get_request(frame, &request) || !binding_changes(&request.binding))
            continue;
        binding_effect(effect, &request.binding, (struct bytes[]){content, content});
        assert_true(state_is_readable(project(scratch, buffer_bytes(effect), content)));
        taken++;
    }
    assert_in_range(taken, 1, ROUNDS / 2);
}

/* Tries every choice of a victim. */
static unsigned fewest_misses(const uint32_t *keys, size_t count, unsigned held, int capacity)
{
    if (count == 0)
        return 0;
    unsigned key = 1U << keys[0], best = UINT32_MAX;
    if (held & key || __builtin_popcount(held) < capacity)
        return !(held & key) + fewest_misses(keys + 1, count - 1, held | key, capacity);
    for (unsigned victim = 1; victim <= held; victim <<= 1) {
        if (held & victim) {
            unsigned misses = fewest_misses(keys + 1, count - 1, (held ^ victim) | key, capacity);
            best = MIN(best, misses);
        }
    }
    return 1 + best;
}

static void belady_is_the_optimum(void **state)
{
    struct scratch *scratch = *state;
    struct random random = random_seeded(7, 0);
    for (int round = 0; round < 200; round++) {
        uint32_t keys[14];
        for (size_t i = 0; i < COUNT_OF(keys); i++)
            keys[i] = (uint32_t)random_below(&random, 6);
        struct belady belady = belady_of(keys, COUNT_OF(keys), 6, &scratch->arena);
        assert_int_equal(belady_misses(&belady, 0), COUNT_OF(keys));
        for (int capacity = 1; capacity <= 6; capacity++)
            assert_int_equal(belady_misses(&belady, (uint64_t)capacity),
                             fewest_misses(keys, COUNT_OF(keys), 0, capacity));
    }
    /* On a loop over one key more than fits, every hundredth request misses after the first 100. */
    uint32_t *loop = arena_new(&scratch->arena, 10100, sizeof *loop);
    for (uint32_t i = 0; i < 10100; i++)
        loop[i] = i % 101;
    struct belady belady = belady_of(loop, 10100, 101, &scratch->arena);
    assert_int_equal(belady_misses(&belady, 100), 200);
}

/* Gives the requests as "r1 w2 ", or else the error from the file's name on. */
static const char *read_trace(struct scratch *scratch, struct bytes content, bool has_columns)
{
    struct error error;
    struct trace_format format = {.path = scratch_path(scratch, "t.csv")};
    FILE *file = fopen(format.path, "we");
    assert_int_equal(fwrite(content.data, 1, content.size, file), content.size);
    assert_int_equal(fclose(file), 0);
    if (has_columns) {
        format.key_column = "lbn";
        format.operation_column = "op";
        *ARRAY_ADD(&scratch->arena.allocator, &format.write_codes) = "2a";
    }
    struct trace_reader reader;
    struct buffer *text = new_buffer(scratch);
    bool is_open = trace_open(&reader, &format, &scratch->arena, &error);
    for (struct binding binding; is_open && trace_next(&reader, &binding, &error);)
        buffer_printf(text, "%c%.*s ", binding.verb == VERB_WRITE ? 'w' : 'r',
                      (int)binding.keys[0].size, binding.keys[0].data);
    if (is_open && !reader.has_failed)
        return buffer_text(text);
    assert_int_equal(error.kind, ERROR_INPUT);
    return arena_printf(&scratch->arena, "%s", strstr(error.message, "t.csv"));
}

static void traces_are_read_as_people_save_them(void **state)
{
    static const char *const alike[] = {
        "op,lbn\n28,1\n2a,2\n",
        "\xef\xbb\xbfop,lbn\r\n28,1\r\n2A,2",
        "op,lbn\r28,1\r2a,2\r",
        "sep=;\nOP;LBN;note\n28;1;a,b\n2a;2;\n;;\n",
        "lbn\top\n1\t28\n\n2\t2a\n",
        "A trace, by lbn and op\n\n\"op\" , \"lbn\",x\n\"28\", 1 ,\"a\"\"\nb\"\n2a,\"2\",,,\n",
        "# op|lbn\n28|1\n# op|lbn\n2a|2\n",
    };
    for (size_t i = 0; i < COUNT_OF(alike); i++)
        assert_string_equal(read_trace(*state, bytes_of_text(alike[i]), true), "r1 w2 ");
    assert_string_equal(read_trace(*state, bytes_of_text(" a \r\n\n\"b\"\nc"), false), "ra rb rc ");
}

static void doubtful_traces_are_refused_with_their_place(void **state)
{
    static const struct {
        bool has_columns;
        const char *content, *message;
    } cases[] = {
        {true, "", "t.csv: the trace is empty"},
        {true, "title\nop;lba\n28;1\n", "t.csv:2:1: unknown column 'lbn'; did you mean 'lba'?"},
        {true, "op,Lbn,LBN\n", "t.csv:1:8: two columns are named 'LBN'"},
        {true, "lbn\n1\n", "t.csv:1:1: unknown column 'op'"},
        {true, "op,lbn\n28,1\n28,1,234\n", "t.csv:3:1: this row has 3 columns, and the header 2"},
        {true, "op,lbn\r\nTotal\r\n", "t.csv:2:1: this row has 1 column,"},
        {true, "op,lbn\n28,\n", "t.csv:2:4: a key has 1 to 255 bytes"},
        {true, "op,lbn\n28,\"1\n28,2\n", "t.csv:2:4: this quote is never closed"},
        {true, "op,lbn\n28,\"1\"2\n", "t.csv:2:7: text follows a closing quote"},
        {true, "op,lbn\n28,4.29E+07\n", "t.csv:2:4: '4.29E+07' has been rounded"},
        {true, "op,lbn\n-,blocks\n28,1\n28,2\n", "t.csv:2:3: 'blocks' may be a unit or a key"},
        {true, "op,lbn\n28,1\nTotal,1\n", "t.csv:3:1: this may be a row of totals"},
        {false, "lbn\n1\n2\n", "t.csv:1:1: 'lbn' may be a title or a key"},
        {false, "op,lbn\n28,1\n", "t.csv:1:1: 'op,lbn' may be several columns"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_contains(read_trace(*state, bytes_of_text(cases[i].content), cases[i].has_columns),
                        cases[i].message);
    assert_contains(read_trace(*state, bytes_of("\x1f\x8b\x08\0\0", 5), false), "not text");
}

/* Rows of an odd length put each of their letters at the end of some block. */
static void utf16_survives_the_ends_of_blocks(void **state)
{
    static const uint16_t row[] = {'a', 0xd83d, 0xde00, '\r', '\n'};
    for (int is_big_endian = 0; is_big_endian < 2; is_big_endian++) {
        struct buffer *file = new_buffer(*state);
        for (size_t i = 0; i <= 40000 * COUNT_OF(row); i++) {
            uint16_t unit = i ? row[(i - 1) % COUNT_OF(row)] : 0xfeff;
            uint8_t *pair = buffer_extend(file, 2);
            pair[is_big_endian] = (uint8_t)unit;
            pair[!is_big_endian] = (uint8_t)(unit >> 8);
        }
        const char *read = read_trace(*state, buffer_bytes(file), false);
        assert_int_equal(strlen(read), 40000 * 7);
        for (size_t i = 0; i < 40000; i++)
            assert_memory_equal(read + 7 * i, "ra\xf0\x9f\x98\x80 ", 7);
        buffer_append(file, is_big_endian ? "\0\"" : "\"", 2);
        assert_contains(read_trace(*state, buffer_bytes(file), false), "t.csv:40001:1: ");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(projection_is_the_papers_formula),
        scratch_test(the_empty_state_is_neutral),
        scratch_test(projection_is_associative_only_on_compatible_states),
        scratch_test(the_history_is_the_difference_from_the_start),
        scratch_test(operations_have_guards_and_effects),
        scratch_test(ill_formed_states_are_told),
        scratch_test(damaged_frames_are_refused_or_harmless),
        scratch_test(belady_is_the_optimum),
        scratch_test(traces_are_read_as_people_save_them),
        scratch_test(doubtful_traces_are_refused_with_their_place),
        scratch_test(utf16_survives_the_ends_of_blocks),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
