/* Ordinary programs at work in the folders of a running cluster. */
#include "base/random.h"
#include "tests/support/up.h"

#define PAIR "{protocol: folder, nodes: [a, b]}"
#define LINE "{protocol: folder, nodes: [a, b, c], shape: line, link: {latency: 2ms}}"

/* Content by diff; types, modes, link targets and files' times by find. Neither is our code. */
static void assert_same(struct scratch *scratch, const char *one, const char *other)
{
    shell(scratch,
          "list() { (cd $1; find . -mindepth 1 -path './.replibed*' -prune -o -type f "
          "-printf '%%p %%m %%T@\\n' -o -printf '%%p %%y %%m %%l\\n' | sort); }\n"
          "list %s >one.list; list %s >other.list; diff -a one.list other.list\n"
          "diff -r --no-dereference -x '.replibed*' %s/ %s/",
          one, other, one, other);
}

static void assert_no_conflicts(struct scratch *scratch)
{
    assert_string_equal(shell(scratch, "find .replibed/?/conflicts -type f").out, "");
}

/* The bytes that a sends while the script runs and the cluster converges. */
static long long cost(struct scratch *scratch, const char *script)
{
    long long before = up_number(scratch, "nodes.a.bytes_sent");
    shell(scratch, "%s\nreplibed do converge", script);
    assert_same(scratch, "a", "b");
    return up_number(scratch, "nodes.a.bytes_sent") - before;
}

static void a_git_clone_and_a_build_arrive_whole(void **state)
{
    static const char git[] = "export GIT_CONFIG_GLOBAL=/dev/null GIT_CONFIG_NOSYSTEM=1\n"
                              "unset GIT_DIR GIT_INDEX_FILE GIT_WORK_TREE MAKEFLAGS\n"
                              "git() { command git -c user.name=T -c user.email=t@test \"$@\"; }";
    scratch_write(*state, "origin/hello.c",
                  "#include <stdio.h>\nint main(void) { return puts(\"built\") < 0; }\n");
    scratch_write(*state, "origin/Makefile", "hello: hello.o\n");
    shell(*state,
          "%s\ncd origin; git init -q; ln -s hello.c link.c\n"
          "for part in base node harness; do cp -r '" SOURCE_DIR "'/$part .; git add .\n"
          "git commit -qm $part; done",
          git);
    up(*state, LINE);
    shell(*state, "%s\ngit clone -q --no-local origin a/work; make -C a/work; replibed do converge",
          git);
    assert_same(*state, "a", "b");
    assert_same(*state, "a", "c");
    assert_string_equal(shell(*state, "c/work/hello").out, "built\n");

    shell(*state,
          "%s\n(cd c/work; git fsck --strict; make -q; git checkout -q HEAD~2 -b side\n"
          "git mv base moved; git commit -qm moved; git gc -q); replibed do converge\n"
          "git -C a/work fsck --strict; test \"$(git -C a/work log -1 --format=%%s)\" = moved",
          git);
    assert_same(*state, "c", "a");
    assert_no_conflicts(*state);
}

static void odd_names_links_modes_and_times_arrive(void **state)
{
    up(*state, PAIR);
    shell(*state,
          "cd a; for name in '\\377\\376' 'new\\nline' ' -space ' 'back\\\\slash' '\\303\\251' "
          "'e\\314\\201' Case case '\\033[2J'; do echo \"$name\" >\"./$(printf \"$name\")\"; done\n"
          "echo long >$(printf 'x%%.0s' $(seq 255)); : >empty; mkdir -p hollow d/e\n"
          "ln -s /nowhere dangling; ln -s .. d/up; ln -s \"$(printf '\\377')\" odd-target\n"
          "echo run >run; chmod 751 run; echo mine >private; chmod 400 private; chmod 710 d\n"
          "touch -d '2001-02-03 04:05:06.123456789' run; touch -d '1960-01-01' empty\n"
          "cd \"$OLDPWD\"; replibed do converge");
    assert_same(*state, "a", "b");
    shell(*state,
          "test $(find b/ -mindepth 1 -name '.replibed*' -prune -o -printf x | wc -c) = 19");
    shell(*state, "chmod 600 b/run; touch -d 2030-01-01 b/private; ln -sfn else b/dangling\n"
                  "replibed do converge; test $(stat -c %%a a/run) = 600");
    assert_same(*state, "b", "a");
}

static void a_pipe_is_skipped_with_a_warning(void **state)
{
    up(*state, PAIR);
    shell(*state, "mkfifo a/queue; echo after >a/plain; replibed do converge\n"
                  "test -p a/queue -a ! -e b/queue -a -f b/plain");
    assert_contains(shell(*state, "grep warning .replibed/a/node.log").out, "queue");
}

static void a_write_through_a_new_hard_link_reaches_both_names(void **state)
{
    up(*state, PAIR);
    shell(*state, "echo one >a/first; replibed do converge 'pause: a'\n"
                  "mkdir a/d; ln a/first a/d/second; echo two >>a/d/second\n"
                  "replibed do 'resume: a' converge; grep -q two b/first");
    assert_same(*state, "a", "b");
}

static void only_what_changed_travels(void **state)
{
    const long long size = 16 * MIB;
    up(*state, PAIR);
    assert_in_range(cost(*state, "mkdir a/d; head -c 16M /dev/urandom >big; cp big a/d/big"), size,
                    size * 11 / 10);
    assert_in_range(cost(*state, "mv a/d/big a/d/renamed"), 1, size / 500);
    assert_in_range(cost(*state, "mv a/d a/moved"), 1, size / 500);
    assert_in_range(cost(*state, "cp big a/copy"), 1, size / 100);
    assert_in_range(cost(*state, "echo edit | dd of=a/copy bs=1M seek=7 conv=notrunc"), 1,
                    size / 16);
    assert_in_range(cost(*state, "(echo shift; cat big) >shifted; mv shifted a/copy"), 1,
                    size / 16);
}

static void await_received(struct scratch *scratch, long long size)
{
    for (int polls = 0; up_number(scratch, "nodes.b.bytes_received") < size; polls++)
        shell(scratch, "test %d -lt 2000; sleep 0.02", polls);
}

static void a_broken_transfer_resumes(void **state)
{
    const long long size = 12 * MIB;
    const char *const breaks[] = {"'reset: {between: [a, b]}'", "'kill: b' 'start: b'",
                                  "'kill: a' 'start: a'"};
    up(*state, PAIR);
    for (size_t i = 0; i < COUNT_OF(breaks); i++) {
        long long before = up_number(*state, "nodes.b.bytes_received");
        shell(*state,
              "replibed do 'link: {between: [a, b], bandwidth: 40Mbit}'\n"
              "head -c 12M /dev/urandom >big; mv big a/big%zu",
              i);
        await_received(*state, before + size / 2);
        shell(*state, "replibed do 'partition: [[a], [b]]'");
        long long at_break = up_number(*state, "nodes.b.bytes_received");
        shell(*state, "replibed do %s heal converge", breaks[i]);
        assert_same(*state, "a", "b");
        /* Starting over would take the whole size again. */
        assert_in_range(up_number(*state, "nodes.b.bytes_received") - at_break, 0, size * 3 / 4);
    }
}

static void kills_at_many_moments_lose_nothing(void **state)
{
    /* Each change is also made to a plain directory, which is what all must end up as. */
    static const char changes[] =
        "i=0; while [ ! -e enough ]; do i=$((i + 1)); head -c $((i % 7 * 40000)) /dev/urandom "
        ">new\n"
        "for root in a plain; do mkdir $root/d$i; cp -p new $root/d$i/f; cp -p new $root/latest\n"
        "if [ $((i % 8)) != 1 ]; then mv $root/d$((i - 1)) $root/d$i/old; fi\n"
        "if [ $((i % 8)) = 4 ]; then rm -r $root/d$i/old; fi; done; sleep 0.01; done";
    up(*state, LINE);
    shell(*state, "mkdir plain");
    struct shell_job writer = shell_start(*state, "%s", changes);
    struct random random = random_seeded(1, 0);
    for (int round = 0; round < 45; round++) {
        char node = (char)('a' + round % 3);
        shell(*state, "replibed do 'sleep: %dms' 'kill: %c' 'start: %c'",
              1 + (int)random_below(&random, 120), node, node);
    }
    scratch_write(*state, "enough", "");
    shell_finish(&writer, 0);
    shell(*state, "replibed do converge");
    assert_same(*state, "plain", "a");
    assert_same(*state, "plain", "b");
    assert_same(*state, "plain", "c");
    assert_no_conflicts(*state);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        up_test(a_git_clone_and_a_build_arrive_whole),
        up_test(odd_names_links_modes_and_times_arrive),
        up_test(a_pipe_is_skipped_with_a_warning),
        up_test(a_write_through_a_new_hard_link_reaches_both_names),
        up_test(only_what_changed_travels),
        up_test(a_broken_transfer_resumes),
        up_test(kills_at_many_moments_lose_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
