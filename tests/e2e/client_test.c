/* `put`, `get`, `ls` and `rm`, on real processes. A pipe holds a transfer half way. */
#include <signal.h>

#include "tests/support/up.h"

#define FOLDER "{protocol: folder, nodes: [a, b]}"
#define CHUNK                                                                                      \
    "{protocol: chunk, nodes: 3, options: {copies: 2, chunk_size: 300KiB, lease: 200ms, "          \
    "repair_after: 0s, timeout: 1m}}"
#define CACHE                                                                                      \
    "{protocol: cache, nodes: {app: {role: actor}, disk: {role: storage}}, buses: [[app, disk]]}"

/* ThreadSanitizer maps a file of its own in TMPDIR if it can, and dies if that is cut short. */
#define SMALL_FILES_ONLY "ulimit -f 100; export TMPDIR=/dev/null; "

static void assert_refused(struct scratch *scratch, int status, const char *words, const char *why)
{
    assert_contains(shell_status(scratch, status, "replibed %s", words).err, why);
}

static void await_drafts(struct scratch *scratch, int count)
{
    shell_await(scratch,
                "replibed status --json | grep -o '\"drafts\": [0-9]*' | head -1 | grep -q ' %d'",
                count);
}

static void copy_trees(struct scratch *scratch)
{
    shell(scratch,
          "mkdir -p d/e old; : >d/empty; seq 100000 >'d/e/b c'; echo odd >\"d/$(printf "
          "'o\\377\\nx')\"\n"
          "replibed put d /; replibed get d new; diff -r d new\n"
          "replibed get /d/ old; diff -r d old/d; replibed get d/. old; cmp d/empty old/empty");
    const char *listing = shell(scratch, "replibed ls | grep -v /$").out;
    assert_string_equal(listing, "588895  d/e/b c\n     0  d/empty\n     4  d/o\\xff\\x0ax\n");
    listing = shell(scratch, "replibed ls d/e --json").out;
    assert_string_equal(
        printed_json(scratch, listing, "entries"),
        "[{\"path\":\"d/e/b c\",\"type\":\"file\",\"size\":588895,\"available\":true}]");

    struct printed put = shell(scratch, "replibed put 'd/e/b c' d --json");
    assert_string_equal(printed_json(scratch, put.out, "path"), "d/b c");
    assert_string_equal(printed_json(scratch, put.out, "bytes"), "588895");
    assert_string_equal(put.err, "");
    assert_string_equal(
        shell(scratch, "echo piped | replibed put - //p/./q; replibed get p/q -").out, "piped\n");
    assert_string_equal(shell(scratch, "replibed get 'd/b c' - | head -1").out, "1\n");
    shell(scratch,
          "ln -s old/empty link; replibed get p/q link; test -L link; grep -q piped old/empty");
}

static void refuse_bad_input(struct scratch *scratch)
{
    static const char *const cases[][2] = {
        {"put absent x", "absent: No such file"},
        {"put d/empty p/q/r", "p/q: Not a directory"},
        {"put d p/q", "p/q: Not a directory"},
        {"put - d </dev/null", "give the file a name"},
        {"put d/empty ../x", "cannot have '..'"},
        {"get absent x", "absent: No such file"},
        {"get p/q absent/x", "absent/x: No such file"},
        {"get d -", "cannot go to standard output"},
        {"get p/q - --json", "cannot both have standard output"},
        {"ls absent", "absent: No such file"},
        {"ls --node nobody", "unknown node 'nobody'"},
        {"rm d", "--recursive"},
        {"rm '' --recursive", "a path is empty"},
        {"rm absent", "absent: No such file"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_refused(scratch, 2, cases[i][0], cases[i][1]);
}

static void use_as_any_cluster(struct scratch *scratch)
{
    copy_trees(scratch);
    refuse_bad_input(scratch);
    assert_refused(scratch, 3, "get p/q /dev/full", "No space left");
    struct printed full = shell_status(
        scratch, 3, "mkdir out; echo old >out/f; " SMALL_FILES_ONLY "replibed get 'd/b c' out/f");
    assert_contains(full.err, "out/f: File too large");
    assert_string_equal(shell(scratch, "ls -A out; cat out/f").out, "f\nold\n");
    assert_string_equal(
        shell(scratch, "replibed rm p/q; replibed rm / --recursive; replibed ls").out, "");
}

static void a_folder_cluster_is_used_through_a_nodes_folder(void **state)
{
    up(*state, FOLDER);
    use_as_any_cluster(*state);
    shell(*state,
          "mkdir -p t/hollow; ln -s ../../.. t/link; echo x >t/run; chmod 750 t/run\n"
          "replibed put t t --node b; test -f b/t/run; replibed do converge\n"
          "replibed get t u; diff -r --no-dereference t u; test $(stat -c %%a u/run) = 750");
    shell(*state, "mkfifo pipe");
    assert_refused(*state, 2, "get t/link pipe", "cannot go to pipe");
    assert_refused(*state, 2, "rm t/link/a --recursive", "t/link: Not a directory");
    assert_refused(*state, 2, "rm .replibed --recursive", "the node's own");
    assert_contains(shell(*state, "replibed put . all").err, "the cluster's own directory");
}

static void a_chunk_cluster_is_used_through_a_client(void **state)
{
    up(*state, CHUNK);
    use_as_any_cluster(*state);
    assert_refused(*state, 2, "ls --node n1", "n1 is not a client");
    shell(*state, "for i in 1 2 3; do seq $i 200000 >f$i; (replibed put f$i f$i && replibed get "
                  "f$i g$i) & done\n"
                  "wait; cmp f1 g1; cmp f2 g2; cmp f3 g3\n"
                  "replibed do 'kill: c1'; replibed get f1 - | cmp f1");
    /* With this limit there is no shared memory, so calls carry their data. */
    shell(*state, SMALL_FILES_ONLY "replibed put f2 f1; replibed get f1 - | cmp f2");
    assert_refused(*state, 3, "ls --node c1", "c1 is down");
    assert_contains(shell(*state, "ln -s x d/link; replibed put d d").err, "skipped d/link");
}

static void a_cache_cluster_keeps_small_values(void **state)
{
    up(*state, CACHE);
    assert_string_equal(shell(*state, "echo value | replibed put - k; replibed get k -").out,
                        "value\n");
    assert_refused(*state, 2, "ls", "cannot list");
    assert_refused(*state, 2, "put /dev/zero k", "too large");
    shell(*state, "replibed rm k");
    assert_refused(*state, 2, "get k -", "k: No such file");
}

static void transfers_outlive_a_server_and_the_master(void **state)
{
    up(*state, CHUNK);
    shell(*state, "seq 700000 >f\n"
                  "(head -c 2000000 f; replibed do 'kill: n1' 'kill: master' 'start: master' >&2\n"
                  " tail -c +2000001 f) | replibed put - f\n"
                  "replibed do 'start: n1' converge\n"
                  "replibed get f - | (dd bs=1 count=1; replibed do 'kill: n2' 'kill: master' "
                  "'start: master' >&2; cat) | cmp f");
}

static void a_put_that_is_cut_short_leaves_the_old_file_and_no_draft(void **state)
{
    up(*state, CHUNK);
    shell(*state, "echo old | replibed put - f; seq 200000 >new; mkfifo pipe");
    static const int signals[] = {SIGINT, SIGKILL};
    for (size_t i = 0; i < COUNT_OF(signals); i++) {
        struct shell_job job =
            shell_start(*state, "exec 3<>pipe; cat new >&3 & exec replibed put pipe f");
        await_drafts(*state, 1);
        kill(job.process.pid, signals[i]);
        shell_finish(&job, signals[i] == SIGINT ? 3 : 128 + SIGKILL);
        await_drafts(*state, 0);
    }
    shell(*state, "replibed do 'partition: [[c1, master], [n1, n2, n3, c2]]'");
    struct shell_job job = shell_start(*state, "exec replibed put new f");
    await_drafts(*state, 1);
    shell(*state, "echo more >>new; replibed do heal");
    assert_contains(shell_finish(&job, 3).err, "new changed while it was being read");
    await_drafts(*state, 0);
    assert_string_equal(shell(*state, "replibed get f -").out, "old\n");
}

static void a_get_that_is_cut_short_leaves_the_old_file_and_no_other(void **state)
{
    up(*state, CHUNK);
    shell(*state, "mkdir out; echo old >out/f; seq 200000 | replibed put - d/f\n"
                  "replibed do 'cut: {from: n1, to: c1}' 'cut: {from: n2, to: c1}' 'cut: {from: "
                  "n3, to: c1}'");
    static const int signals[] = {SIGINT, SIGKILL};
    for (size_t i = 0; i < COUNT_OF(signals); i++) {
        struct shell_job job = shell_start(*state, "exec replibed get d/f out");
        shell_await(*state, "ls -l /proc/%d/fd | grep -q /out/", job.process.pid);
        kill(job.process.pid, signals[i]);
        shell_finish(&job, signals[i] == SIGINT ? 3 : 128 + SIGKILL);
    }
    shell(*state, "replibed down; replibed up --set options.timeout=500ms\n"
                  "replibed do 'kill: n1' 'kill: n2' 'kill: n3'");
    shell_await(*state, "replibed ls | grep -q 'd/f  (unavailable)'");
    assert_refused(*state, 3, "get d/. out", "d/f: ");
    assert_refused(*state, 3, "put out/f g", "server");
    assert_string_equal(shell(*state, "ls -A out; cat out/f").out, "f\nold\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        up_test(a_folder_cluster_is_used_through_a_nodes_folder),
        up_test(a_chunk_cluster_is_used_through_a_client),
        up_test(a_cache_cluster_keeps_small_values),
        up_test(transfers_outlive_a_server_and_the_master),
        up_test(a_put_that_is_cut_short_leaves_the_old_file_and_no_draft),
        up_test(a_get_that_is_cut_short_leaves_the_old_file_and_no_other),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
