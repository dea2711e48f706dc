/* `replibed check` on Jepsen's histories, as a user meets it. */
#include <unistd.h>

#include "tests/support/shell.h"

#define RECORDED SOURCE_DIR "/../shared/data/histories"

/* The same history in each form, but for what the last read found. It passes with 2. */
static const char *const forms[] = {
    "INFO  jepsen.util - Relative time begins now\n"
    "INFO  jepsen.util - 0\t:invoke\t:write\t1\n"
    "INFO  jepsen.core - 5 nodes are up\n"
    "INFO  jepsen.util - 0\t:ok\t:write\t1\n"
    "INFO  jepsen.util - :nemesis\t:info\t:start\t\"cut {\n"
    "2020-01-01 10:00:00,000{GMT}\tINFO\t[jepsen worker 1] jepsen.util: 1 :invoke :cas [1 2]\n"
    "INFO [2020-01-01 10:00:01,000] jepsen worker 1 - jepsen.print 1 :info :cas :timed-out\n"
    "INFO  jepsen.util - 0\t:invoke\t:read\tnil\n"
    "INFO  jepsen.util - 0\t:ok\t:read\t%s\n",

    "0\t:invoke\t:write\t1\n"
    "0\t:ok\t:write\t1\n"
    "\n"
    ":nemesis\t:info\t:start\tnil\n"
    "1\t:invoke\t:cas\t[1 2]\n"
    "1\t:info\t:cas\t[1 2]\tat jepsen.util$timeout\n"
    "0\t:invoke\t:read\tnil\n"
    "0\t:ok\t:read\t%s",

    "{:type :invoke, :f :write, :value 1, :process 0, :time 5, :index 0}\n"
    "{:type :ok, :f :write, :value 1, :process 0}\n"
    "{:type :info, :f :start, :value [:isolated {\"n1\" #{\"n\\\"}\" \\}}}], :process :nemesis}\n"
    "{:type :invoke, :f :cas, :value [1 2], :process 1}\n"
    "{:type :invoke, :f :read, :process 0}\n"
    "{:type :ok, :f :read, :value %s, :process 0, :at #inst \"2020\"}\n",

    "; a comment\n"
    "[#jepsen.history.Op{:process 0 :type :invoke :f :write #_ :old :value 1}\n"
    " {:process 0 :type :ok :f :write :value 1N} {:process 1 :type :invoke\n"
    "  :f :cas :value (1 2)} {:process 0 :type :invoke :f :read :value nil}\n"
    " {:process 0 :type :ok :f :read :value %s}]",
};

static void write_form(struct scratch *scratch, const char *name, size_t form, const char *found)
{
    scratch_write(scratch, name, arena_printf(&scratch->arena, forms[form], found));
}

static void every_form_gives_both_verdicts(void **state)
{
    const char *stuck_lines[] = {"8", "7", "5", "4"};
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        write_form(*state, "good", i, "2");
        write_form(*state, "bad", i, "nil");
        assert_string_equal(shell(*state, "replibed check good").out,
                            "pass    good: 3 operations, 1 of them open\n");
        struct printed printed = shell_status(*state, 1, "replibed check bad --json");
        assert_string_equal(printed_json(*state, printed.out, "checks.linearizable.verdict"),
                            "fail");
        assert_string_equal(printed_json(*state, printed.out, "stuck"), stuck_lines[i]);
        assert_contains(printed.err, "|==|");
    }
}

static void encodings_and_line_ends_change_nothing(void **state)
{
    const char *filters[] = {
        "sed 's/$/\\r/'",
        "tr '\\n' '\\r'",
        "{ printf '\\357\\273\\277'; cat; }",
        "sed 's/$/\\r/' | iconv -f UTF-8 -t UTF-16",
        "iconv -f UTF-8 -t UTF-16BE",
    };
    scratch_write(*state, "plain", "0 :invoke :read [\"é€😀\" nil]\n0 :ok :read [\"é€😀\" -7]\n");
    const char *plain = shell_status(*state, 1, "cp plain h; replibed check h").out;
    assert_contains(plain, "key \"é€😀\": read -7 (line 1) by process 0 cannot be ordered");
    for (size_t i = 0; i < COUNT_OF(filters); i++)
        assert_string_equal(
            shell_status(*state, 1, "cat plain | %s > h; replibed check h", filters[i]).out, plain);
}

static void outcomes_mean_what_the_manual_says(void **state)
{
    const struct {
        int status;
        const char *flags, *history;
    } cases[] = {
        {1, "", "0 :invoke :cas [nil 1]\n0 :fail :cas [nil 1]"},
        {0, "--ignore-failed", "0 :invoke :cas [nil 1]\n0 :fail :cas [nil 1]"},
        {0, "", "0 :invoke :cas [nil 1]\n0 :fail :cas [nil 1] :refused"},
        {0, "", "0 :invoke :cas [nil 1]\n0 :fail :cas :timed-out"},
        {0, "",
         "{:process 0 :type :invoke :f :cas :value [nil 1]}"
         "{:process 0 :type :fail :f :cas :value [nil 1] :error :refused}"},
        {0, "", "0 :invoke :read nil\n0 :fail :read :timed-out"},
        {1, "", "0 :invoke :write 1\n0 :fail :write 1\n0 :invoke :read nil\n0 :ok :read 1"},
        {0, "", "0 :invoke :write 1\n0 :info :write 1\n0 :invoke :read nil\n0 :ok :read 1"},
        {1, "", "0 :invoke :read nil\n0 :ok :read 0"},
        {0, "--initial 0", "0 :invoke :read nil\n0 :ok :read 0"},
        {0, "",
         "0 :invoke :cas [7 [nil 1]]\n0 :ok :cas [7 [nil 1]]\n"
         "0 :invoke :read [8 nil]\n0 :ok :read [8 nil]"},
        {3, "--steps 1", "0 :invoke :write 1\n0 :ok :write 1"},
        {3, "--memory 1", "0 :invoke :write 1\n0 :ok :write 1"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        scratch_write(*state, "h", cases[i].history);
        shell_status(*state, cases[i].status, "cat h >&2; replibed check h %s", cases[i].flags);
    }
}

static void several_histories_share_a_verdict_and_a_page(void **state)
{
    write_form(*state, "store/history.edn", 2, "2");
    write_form(*state, "<bad>", 1, "nil");
    struct printed printed =
        shell_status(*state, 1, "replibed check '<bad>' store --html p.html --json");
    assert_string_equal(printed_json(*state, printed.out, "verdict"), "fail");
    assert_contains(printed_json(*state, printed.out, "histories"), "store/history.edn");
    assert_contains(printed.err, "1 linearizable, 1 not, 0 undecided");
    const char *page = scratch_read(*state, "p.html");
    assert_int_equal(test_count(page, "<svg xmlns"), 1);
    assert_contains(page, "<h2>&#60;bad&#62;</h2>");
}

static void a_bad_history_is_refused_with_its_place(void **state)
{
    const char *cases[][2] = {
        {"", "h:1:1: this holds no operations"},
        {"name: a scenario", "h:1:1: a Jepsen event is PROCESS"},
        {"{\n  \"format\": 1}", "h:1:1: this is JSON"},
        {"0 :invoke :write", "h:1:17: the line ends early"},
        {"0 :invok :write 1", "h:1:3: unknown type ':invok'; did you mean ':invoke'?"},
        {"0 :invoke :enqueue 1", "h:1:11: unknown register function"},
        {"0 :invoke :write 1.5", "h:1:18: a register holds nil or a whole number"},
        {"0 :invoke :write 9223372036854775808", "h:1:18: a register holds"},
        {"0 :invoke :write 1 0 :ok :write 1", "h:1:20: nothing may follow"},
        {"0 :invoke :cas 1", "h:1:16: a :cas takes [FROM TO]"},
        {"0 :invoke :cas [1 2\n0 :ok :cas [1 2]", "h:1:16: this '[' is never closed"},
        {"0 :ok :read 1", "h:1:3: process 0 has no :invoke"},
        {"0 :invoke :read nil\n0 :invoke :read nil", "h:2:1: process 0 is still waiting"},
        {"0 :invoke :read nil\n0 :ok :write 1", "h:2:7: process 0 is waiting for its :read"},
        {"0 :invoke :write 1\n0 :ok :write 2", "h:2:14: '2' does not match"},
        {"0 :invoke :read [1 nil]\n0 :ok :read [2 1]", "h:2:13: '[2 1]' does not match"},
        {"0 :invoke :write [1 1]\n1 :invoke :write 1", "h:2:18: either every value is a pair"},
        {"INFO  jepsen.util - x :invoke :read nil", "h:1:21: a Jepsen event is"},
        {"{:type :invoke :f :read}", "h:1:1: a Jepsen event has :process"},
        {"{:type :invoke :f :write :process 0}", "h:1:19: this :write has no :value"},
        {"{:type :invoke :f}", "h:1:1: a key of this map has no value"},
        {"{:é \"x}", "h:1:5: this string never ends"},
        {"{:type :invoke]", "h:1:15: this ']' matches nothing"},
        {"[{:process :nemesis} 5]", "h:1:22: an event is a map"},
        {"[{:process :nemesis}", "h:1:1: this '[' is never closed"},
        {"[{:process :nemesis}] {}", "h:1:23: this comes after"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        scratch_write(*state, "h", cases[i][0]);
        assert_contains(shell_status(*state, 2, "replibed check h").err, cases[i][1]);
    }
}

static void a_bad_command_is_refused(void **state)
{
    const char *cases[][2] = {
        {"absent", "absent: No such file"},
        {"h.gz", "it is compressed"},
        {"deep", "nested too deeply"},
        {"h --steps 0", "--steps must be more than 0"},
        {"h --memory lots", "--memory: "},
        {"h --initial x", "--initial is a whole number or nil"},
        {"--html h h", "takes the name of a page"},
        {"h .", "a run is checked alone"},
        {". --steps 5", "--steps is for Jepsen histories"},
    };
    write_form(*state, "h", 1, "2");
    shell(*state, "gzip -k h; head -c 100000 /dev/zero | tr '\\0' '{' > deep");
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_contains(shell_status(*state, 2, "replibed check %s", cases[i][0]).err, cases[i][1]);
}

static void recorded_histories_get_their_known_verdicts(void **state)
{
    if (access(RECORDED "/verdicts.txt", R_OK) != 0)
        skip();
    const char *ours =
        shell(*state, "cd '" RECORDED "'; { replibed check *.log || true; } | sed -n "
                      "-e 's/^pass  *\\([^:]*\\):.*/\\1 true/p' "
                      "-e 's/^FAIL  *\\([^:]*\\):.*/\\1 false/p'")
            .out;
    assert_int_equal(test_count(ours, "\n"), 52);
    assert_string_equal(ours, shell(*state, "sort '" RECORDED "/verdicts.txt'").out);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(every_form_gives_both_verdicts),
        scratch_test(encodings_and_line_ends_change_nothing),
        scratch_test(outcomes_mean_what_the_manual_says),
        scratch_test(several_histories_share_a_verdict_and_a_page),
        scratch_test(a_bad_history_is_refused_with_its_place),
        scratch_test(a_bad_command_is_refused),
        scratch_test(recorded_histories_get_their_known_verdicts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
