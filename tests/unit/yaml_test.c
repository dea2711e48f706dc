#include <string.h>

#include "base/random.h"
#include "base/yaml/access.h"
#include "base/yaml/write.h"
#include "tests/support/scratch.h"

static struct yaml *load(struct scratch *scratch, struct bytes source)
{
    struct error error;
    struct yaml *root = yaml_load(&scratch->arena, "f", source, &error);
    assert_ok(root, &error);
    return root;
}

static void assert_refused(struct scratch *scratch, const char *source, const char *message)
{
    struct error error;
    assert_null(yaml_load(&scratch->arena, "f", bytes_of_text(source), &error));
    assert_int_equal(error.kind, ERROR_INPUT);
    assert_contains(error.message, message);
}

static void a_file_reads_alike_however_it_was_saved(void **state)
{
    static const char utf16[] = "\xff\xfe"
                                "a\0:\0 \0"
                                "1\0\r\0\n\0"
                                "b\0:\0 \0\xe9\0";
    const struct bytes sources[] = {bytes_of_text("a: 1\nb: \xc3\xa9\n"),
                                    bytes_of_text("a: 1\r\nb: \xc3\xa9"),
                                    bytes_of_text("\xef\xbb\xbf"
                                                  "a: 1\nb: \xc3\xa9\n---\n"),
                                    bytes_of(utf16, sizeof utf16 - 1)};
    for (size_t i = 0; i < COUNT_OF(sources); i++) {
        const struct yaml *value = yaml_get(load(*state, sources[i]), "b");
        assert_string_equal(value->text, "\xc3\xa9");
        assert_int_equal(value->position.line, 2);
        assert_int_equal(value->position.column, 4);
    }
}

static void mistakes_are_named_with_their_place(void **state)
{
    assert_refused(*state, "a: 1\nb: 2\na: 3", "f:3:1: the key 'a' is already given on line 1");
    assert_refused(*state, "a:\n\tb: 1", "f:2:1: YAML is indented with spaces");
    assert_refused(*state, "a: [1,\n  2\nb: 3", "that starts on line 1");
    assert_refused(*state, "a: 1\nb: caf\xe9\n", "f:2:");
    assert_refused(*state, "a: 1\n---\nb: 2", "f:3:1: a file holds one document");
    assert_refused(*state, "a: &x [*x]", "f:1:8: no anchor named 'x'");
    assert_refused(*state, "```yaml\na: 1\n```", "line 1 has a Markdown fence");
    assert_refused(*state, "a:\xc2\xa0x\nb: 2", "line 1 has a no-break space");
    assert_refused(*state, "[a]: 1", "f:1:1: a key must be a word");
    assert_refused(*state, "a: !!binary '*'", "base64");
}

static void limits_hold_through_aliases(void **state)
{
    struct scratch *scratch = *state;
    struct buffer deep = {.allocator = &scratch->arena.allocator}, wide = deep, chain = deep;
    memset(buffer_extend(&deep, 100000), '[', 100000);
    assert_refused(scratch, buffer_text(&deep), "nested more than");

    buffer_append_text(&wide, "- &a0 x\n");
    buffer_append_text(&chain, "- &a0 x\n");
    for (int i = 1; i < 100; i++) {
        buffer_printf(&wide, "- &a%d [*a%d, *a%d, *a%d]\n", i, i - 1, i - 1, i - 1);
        buffer_printf(&chain, "- &a%d [*a%d]\n", i, i - 1);
    }
    assert_refused(scratch, buffer_text(&wide), "with aliases expanded");
    assert_refused(scratch, buffer_text(&chain), "nested more than");

    struct error error;
    assert_null(yaml_load_file(&scratch->arena, "/dev/zero", &error));
    assert_contains(error.message, "it is a device");
}

static void any_bytes_survive_writing(void **state)
{
    static const char *const pieces[] = {"a",
                                         "1",
                                         " ",
                                         ":",
                                         "#",
                                         "-",
                                         ",",
                                         "[",
                                         "}",
                                         "\"",
                                         "'",
                                         "\\",
                                         "\n",
                                         "\r",
                                         "\t",
                                         "~",
                                         "null",
                                         "&",
                                         "*",
                                         "!",
                                         "%",
                                         "\x7f",
                                         "\xe9",
                                         "\xc3\xa9",
                                         "\xc2\x85",
                                         "\xe2\x80\xa8",
                                         "\xef\xbb\xbf",
                                         "."};
    struct scratch *scratch = *state;
    struct arena *arena = &scratch->arena;
    struct random random = random_seeded(1, 0);
    for (int round = 0; round < 5000; round++) {
        struct buffer raw = {.allocator = &arena->allocator}, text = raw;
        for (uint64_t left = random_below(&random, 5); left > 0; left--) {
            size_t piece = random_below(&random, COUNT_OF(pieces) + 1);
            buffer_append(&raw, piece < COUNT_OF(pieces) ? pieces[piece] : "",
                          piece < COUNT_OF(pieces) ? strlen(pieces[piece]) : 1);
        }
        struct yaml *root = yaml_new(arena, YAML_MAP), *list = yaml_new(arena, YAML_LIST);
        yaml_append(arena, list, yaml_new_bytes(arena, buffer_bytes(&raw)));
        yaml_put(arena, root, "flow", list);
        yaml_put(arena, root, "block", list->items[0].value);
        yaml_write(&text, root);

        root = load(scratch, buffer_bytes(&text));
        const struct yaml *copies[] = {yaml_get(root, "block"),
                                       yaml_get(root, "flow")->items[0].value};
        for (size_t i = 0; i < COUNT_OF(copies); i++) {
            struct bytes read = {0};
            struct error error;
            assert_ok(yaml_as_bytes(copies[i], &read, &error), &error);
            assert_int_equal(bytes_compare(read, buffer_bytes(&raw)), 0);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(a_file_reads_alike_however_it_was_saved),
        scratch_test(mistakes_are_named_with_their_place),
        scratch_test(limits_hold_through_aliases),
        scratch_test(any_bytes_survive_writing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
