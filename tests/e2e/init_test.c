/* `replibed init`: every protocol's starter does as its comments say, and nothing is overwritten.
 */
#include "harness/protocol/protocol.h"
#include "tests/support/shell.h"

static void init(struct scratch *scratch, const struct protocol *protocol)
{
    const char *name = protocol->core->name;
    shell(scratch, "replibed init %s.yaml --protocol %s; grep -q '^  protocol: %s' %s.yaml", name,
          name, name, name);
}

static void our_starters_pass_in_both_modes(void **state)
{
    for (size_t i = 0; protocol_at(i); i++) {
        const struct protocol *protocol = protocol_at(i);
        if (protocol->host_tool || !protocol->starter)
            continue;
        init(*state, protocol);
        const char *name = protocol->core->name;
        assert_contains(shell(*state, "replibed run %s.yaml", name).out, "pass    expectations");
        shell(*state,
              "sed 's/^  # \\(- \\|    -\\)/  \\1/' %s.yaml >random.yaml\n"
              "grep -q '^      - nemesis' random.yaml\n"
              "replibed run %s.yaml random.yaml --mode sim --seed 1",
              name, name);
    }
    assert_contains(
        shell_status(*state, 1, "replibed run cache.yaml --mode sim --set nodes.l1.capacity=49")
            .out,
        "FAIL");
}

static void the_starters_of_tools_pass(void **state)
{
    if (!shell_succeeds(*state, "command -v syncthing && command -v unison && command -v rsync"))
        skip();
    for (size_t i = 0; protocol_at(i); i++) {
        if (protocol_at(i)->host_tool)
            init(*state, protocol_at(i));
    }
    const char *out = shell(*state, "ls *.yaml | xargs -n 1 -P 4 replibed run --quiet").out;
    assert_int_equal(test_count(out, "PASS "), 4);
}

static void the_default_is_a_folder(void **state)
{
    assert_contains(shell(*state, "replibed init new/place/s.yaml").err,
                    "replibed run new/place/s.yaml");
    const char *text = scratch_read(*state, "new/place/s.yaml");
    assert_contains(text, "protocol: folder");
    assert_string_equal(shell(*state, "replibed init -; test ! -e ./-").out, text);
    assert_string_equal(
        printed_json(*state, shell(*state, "replibed init t.yaml --json").out, "scenario"),
        "t.yaml");
}

static void the_hint_can_be_pasted(void **state)
{
    static const char *const names[] = {"my first.yaml", "-s.yaml", "it's $x*.yaml", "a\t'\\.yaml"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        scratch_write(*state, "name", names[i]);
        shell(*state, "replibed init -- \"$(cat name)\" 2>hint\n"
                      "sed 's/.*Run it with: //; s/$/ --mode sim/' hint | bash");
    }
}

static void nothing_is_overwritten(void **state)
{
    shell(*state, "echo mine >file; mkdir directory; ln -s absent link; mkfifo pipe");
    static const char *const names[] = {"file", "directory", "link", "pipe"};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        assert_contains(shell_status(*state, 2, "replibed init %s", names[i]).err, "already there");
    assert_contains(shell_status(*state, 2, "replibed init directory/").err, "name of a file");
    assert_contains(shell_status(*state, 2, "replibed init s.yaml --protocol chunks").err,
                    "did you mean 'chunk'?");
    assert_string_equal(scratch_read(*state, "file"), "mine\n");
    shell(*state, "test ! -e absent; test ! -e s.yaml; rmdir directory");
}

static void an_editor_is_shown_the_schema(void **state)
{
    shell(*state, "mkdir bin; cp '" BINARY_DIR "/replibed' bin");
    assert_contains(shell(*state, "bin/replibed init -").out,
                    "# yaml-language-server: $schema=scenario.schema.json\n"
                    "# For completion in an editor: replibed schema >scenario.schema.json\n");
    shell(*state, "mkdir -p share/replibed; touch share/replibed/scenario.schema.json\n"
                  "test \"$(bin/replibed init - | head -n 1)\" = "
                  "\"# yaml-language-server: \\$schema=$(realpath share/replibed/*.json)\"");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(our_starters_pass_in_both_modes), scratch_test(the_starters_of_tools_pass),
        scratch_test(the_default_is_a_folder),         scratch_test(nothing_is_overwritten),
        scratch_test(an_editor_is_shown_the_schema),   scratch_test(the_hint_can_be_pasted),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
