/* The command line and the configuration of replibed-node. */
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "node/daemon/config.h"
#include "node/folder/folder.h"
#include "proto/net/address.h"
#include "tests/support/child.h"
#include "tests/support/credentials.h"

#define TLS                                                                                        \
    "tls: {authority: tls/authority.pem, certificate: tls/node-a.pem, key: tls/node-a.key}\n"
#define LEAST "name: a\ndirectory: data\n" TLS

static struct error error;
static struct scratch *scratch;

static int execute(void *words)
{
    assert_int_equal(chdir(scratch->root), 0);
    int output = open("output", O_WRONLY | O_CREAT | O_TRUNC, 0600);
    dup2(output, STDOUT_FILENO);
    dup2(output, STDERR_FILENO);
    return execv(BINARY_DIR "/replibed-node", words);
}

static void assert_ends(const char *flags, int status, const char *output)
{
    char *words[8] = {"replibed-node"}, *rest = arena_printf(&scratch->arena, "%s", flags);
    for (size_t count = 1; rest && *rest; count++)
        words[count] = strsep(&rest, " ");
    int actual = child_end(child_start(execute, words), 0);
    assert_contains(scratch_read(scratch, "output"), output);
    assert_int_equal(actual, status);
}

static void flags_are_explained(void **state)
{
    scratch = *state;
    assert_ends("--help", 0, "--listen-fd N");
    assert_ends("--version", 0, "replibed-node " REPLIBED_VERSION);
    assert_ends("", 2, "--config FILE is needed");
    assert_ends("--confg x", 2, "did you mean '--config'");
    assert_ends("--config", 2, "--config needs a value");
    assert_ends("--verify --compact", 2, "give either --verify or --compact");
    assert_ends("--accept-loss", 2, "goes with --rebuild");
    assert_ends("--testbed=no", 2, "--testbed takes no value");
    assert_ends("--config=absent.yaml", 2, "absent.yaml");
    assert_ends("--config x --listen-fd 1", 2, "1 is not a listening socket");
}

static void a_bad_configuration_is_refused_with_its_place(void **state)
{
    static const char *const cases[][2] = {
        {"format: 2\nnew_key: 1\n", "n.yaml:1:9: this file has format 2"},
        {"name: a\n" TLS, "needs 'directory'"},
        {LEAST "timeuot: 1s\n", "n.yaml:4:1: a node's configuration: unknown key 'timeuot'"},
        {LEAST "timeout: 0s\n", "n.yaml:4:10: this must be at least 1ms"},
        {LEAST "protocol: fodler\n", "n.yaml:4:11: unknown protocol 'fodler'; did you mean"},
        {LEAST "options: {gc: saef}\n", "did you mean 'safe'"},
        {LEAST "listen: 7000\n", "n.yaml:4:9: '7000' is not an address"},
        {LEAST "peers: [{name: a}]\n", "'a' is this node's own name"},
        {LEAST "peers: [{name: b}, {name: b}]\n", "n.yaml:4:20: 'b' is a peer twice"},
        {LEAST "peers: [{name: b}]\nmembers: [a, c]\n", "members lacks the peer 'b'"},
        {LEAST "members: [a, a]\n", "'a' is a member twice"},
        {LEAST "node_options: {b: {}}\n", "n.yaml:4:16: node_options: unknown key 'b'"},
        {LEAST "protocol: chunk\nnode_options: {a: {role: mastr}}\n", "n.yaml:5:26: role"},
        {LEAST "members: [a, b]\nbuses: [[a, b]]\n", "n.yaml:5:9: 'b' shares this bus"},
        {LEAST, "needs 'listen'"},
        {"name: b\ndirectory: data\nlisten: 127.0.0.1:0\n" TLS, "is for the node a"},
    };
    scratch = *state;
    credentials_files(scratch, "tls", ROLE_NODE, "a");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        scratch_write(scratch, "n.yaml", cases[i][0]);
        assert_ends("--config n.yaml", 2, cases[i][1]);
    }
    assert_int_not_equal(access(scratch_path(scratch, "data"), F_OK), 0);
}

static void a_port_that_is_taken_is_no_input_error(void **state)
{
    scratch = *state;
    credentials_files(scratch, "tls", ROLE_NODE, "a");
    int listener = address_listen("127.0.0.1:0", &error);
    scratch_write(
        scratch, "n.yaml",
        arena_printf(&scratch->arena, LEAST "listen: 127.0.0.1:%u\n", address_port(listener)));
    assert_ends("--config n.yaml", 3, "Address already in use");
    close(listener);
}

static void defaults_are_filled_and_paths_start_at_the_file(void **state)
{
    scratch = *state;
    struct node_config config;
    const char *path =
        scratch_write(scratch, "conf/n.yaml",
                      LEAST "peers: [{name: b, address: 'b:1', serve: false}, {name: c}]\n"
                            "options: {sync: manual}\n");
    assert_ok(node_config_load(path, &scratch->arena, &config, &error), &error);
    assert_ptr_equal(config.type, &folder_core);
    assert_string_equal(config.directory, scratch_path(scratch, "conf/data"));
    assert_string_equal(config.tls.key, scratch_path(scratch, "conf/tls/node-a.key"));
    assert_int_equal(config.core.member_count, 3);
    assert_true(config.core.peers[0].pull && !config.core.peers[0].serve);
    assert_string_equal(config.addresses[0], "b:1");
    assert_null(config.addresses[1]);
    assert_int_equal(config.core.options[FOLDER_SYNC], SYNC_MANUAL);
    assert_int_equal(config.timeout_ns, 3 * SECOND);
}

static void members_are_known_by_their_place_in_the_list(void **state)
{
    scratch = *state;
    struct node_config config;
    const char *path = scratch_write(scratch, "n.yaml",
                                     LEAST "protocol: chunk\nmembers: [c, b, a]\n"
                                           "peers: [{name: b}, {name: c}]\n"
                                           "node_options: {c: {role: master}}\nbuses: [[a, c]]\n");
    assert_ok(node_config_load(path, &scratch->arena, &config, &error), &error);
    const struct core_config *core = &config.core;
    assert_true(core->member == 2 && core->peers[0].member == 1 && core->peers[1].member == 0);
    assert_string_equal(config.type->node_options[0].choices[core->member_options[0][0]], "master");
    assert_int_not_equal(core->member_options[1][0], core->member_options[0][0]);
    assert_true(core->bus_count == 1 && core->buses[0].members[0] == 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(flags_are_explained),
        scratch_test(a_bad_configuration_is_refused_with_its_place),
        scratch_test(a_port_that_is_taken_is_no_input_error),
        scratch_test(defaults_are_filled_and_paths_start_at_the_file),
        scratch_test(members_are_known_by_their_place_in_the_list),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
