/* `replibed model durability`, as a user types it. */
#include <math.h>
#include <stdlib.h>

#include "tests/support/shell.h"

#define MODEL "replibed model durability "

static double number_at(struct scratch *scratch, const char *document, const char *path)
{
    const char *text = printed_json(scratch, document, path);
    assert_non_null(text);
    return strtod(text, NULL);
}

static void it_gives_figures_curves_and_plots(void **state)
{
    struct printed printed =
        shell(*state, MODEL "--nodes 40 --chunks 200 --copies 1 --groups 1 --group-size 4 "
                            "--parity 2 --failure-rate 0.01 --copy-rate 0.1 --parity-rate 0.1 "
                            "--rebuild-rate 0.2 --placement random --runs 100 --json --out a/b");
    assert_true(fabs(number_at(*state, printed.out, "mttf_hours.mean") - 993) < 50);
    assert_true(fabs(number_at(*state, printed.out, "max_occupancy.mean") - 11.9) < 0.3);
    assert_true(fabs(number_at(*state, printed.out, "transfer_ms.mean") - 100.7) < 0.5);
    static const char *const positive[] = {
        "format",
        "mttf_hours.ci95",
        "max_occupancy.ci95",
        "transfer_ms.ci95",
        "transfer_quantiles_ms.p99",
        "curves.40.reliability.ci95",
        "curves.40.blocks.mean",
        "curves.40.states.reconstructing.mean",
        "hazard_per_hour.0.mean",
        "occupancy_distribution.parity.3.ci95",
        "transfer_distribution.40.ci95",
    };
    for (size_t i = 0; i < COUNT_OF(positive); i++)
        assert_true(number_at(*state, printed.out, positive[i]) > 0);
    assert_string_equal(printed_json(*state, printed.out, "cut_short"), "null");
    assert_contains(printed.err, "1,1,4,2");
    assert_string_equal(scratch_read(*state, "a/b/durability.json"), printed.out);
    const char *page = scratch_read(*state, "a/b/durability.html");
    assert_int_equal(test_count(page, "<figure"), 7);
    assert_int_equal(test_count(page, "nothing to show"), 0);
    assert_int_equal(test_count(page, "\\x0a"), 0);
}

static void every_combination_is_swept(void **state)
{
    const char *out = shell(*state, MODEL "--copies 1,2 --vary failure-rate=0.1,0.2 --runs 50 "
                                          "--json --out plots")
                          .out;
    static const double hours[] = {10, 5, 15, 6.25};
    for (size_t i = 0; i < COUNT_OF(hours); i++) {
        const char *each = printed_json(
            *state, out, arena_printf(&((struct scratch *)*state)->arena, "cases.%zu", i));
        assert_true(fabs(number_at(*state, each, "mttf_hours.mean") / hours[i] - 1) < 0.1);
    }
    assert_string_equal(printed_json(*state, out, "cases.2.label"), "copies=2 failure-rate=0.1");
    assert_null(printed_json(*state, out, "cases.4"));
    assert_contains(scratch_read(*state, "plots/durability.html"), "Side by side");

    out = shell(*state, MODEL "--copies 1 --parity 0,1 --runs 2 --json").out;
    assert_string_equal(printed_json(*state, out, "cases.0.settings.groups"), "0");
    assert_string_equal(printed_json(*state, out, "cases.1.settings.groups"), "1");
}

static void a_cut_run_counts_the_living(void **state)
{
    struct printed printed = shell(*state, MODEL "--copies 1 --horizon 2d --runs 20 --json");
    assert_string_equal(printed_json(*state, printed.out, "mttf_hours.mean"), "null");
    assert_true(fabs(number_at(*state, printed.out, "cut_short.alive_chunks") - 2475) < 250);
    assert_contains(printed.err, "20 of 20 runs were cut short at 48 h");
    assert_contains(printed.err, "still alive");
    printed = shell_status(*state, 3, MODEL "--groups 1 --max-events 1000 --out plots");
    assert_contains(printed.out, "by --max-events");
}

static void a_search_lists_the_cheapest_first(void **state)
{
    /* Table 3 has 318 h for 1,1,4,1 and 993 h for 1,1,4,2. Two copies give 600 h. */
    const char *out = shell(*state, MODEL "--target-mttf 500 --groups 0,1 --group-size 4 "
                                          "--parity 1,2 --list 2 --json --out plots")
                          .out;
    assert_string_equal(printed_json(*state, out, "cases.0.label"), "1,1,4,2");
    assert_string_equal(printed_json(*state, out, "cases.1.label"), "2,0,0,0");
    assert_null(printed_json(*state, out, "cases.2"));
    assert_contains(out, "2 reached the target and 2 fell short");

    assert_contains(shell_status(*state, 1, MODEL "--target-mttf 10y --nodes 2 --out plots").out,
                    "0 reached the target");
    out = shell_status(*state, 3, MODEL "--target-mttf 1e9 --copies 4 --max-events 1000").out;
    assert_int_equal(test_count(out, " undecided  "), 2);
    assert_contains(out, "more were not tried");
}

static void the_experiments_show_the_paper_and_pass_nothing_unfinished(void **state)
{
    const char *out =
        shell_status(*state, 3, MODEL "--paper table-3 --max-events 50 --json --out plots").out;
    assert_true(number_at(*state, out, "cases.9.paper.mttf_hours") == 417187);
    assert_string_equal(printed_json(*state, out, "cases.9.verdict"), "unknown");
    out = shell_status(*state, 3, MODEL "--paper rates --max-events 50 --out plots").out;
    assert_contains(out, "rebuild-rate=0.5");
    out = shell(*state, MODEL "--paper scaling --max-events 50 --runs 1 --out plots").out;
    assert_contains(out, "2000, 1000000");
}

static void bad_input_is_refused_with_its_cause(void **state)
{
    static const char *const cases[][2] = {
        {"--nodes 13 --groups 1", "need 14 nodes"},
        {"--nodes 3 --copies 3,4", "copies=4: these settings need 4 nodes"},
        {"--copies 0", "--copies must be from 1 to 32"},
        {"--copies 1.5", "not a whole number"},
        {"--copies 1,,2", "--copies: '' is not"},
        {"--chunks 2,000", "write 1000 and not 1,000"},
        {"--failure-rate 0", "--failure-rate must be from"},
        {"--copy-rate nan", "--copy-rate: 'nan' is not"},
        {"--groups 1 --parity 0", "give --groups 0"},
        {"--group-size 200 --parity 56", "add up to at most 255"},
        {"--groups 1 --chunks 3", "cannot be formed from 3 chunks"},
        {"--capacity 4", "do not fit"},
        {"--chunks 1e8", "lower --chunks"},
        {"--placement randon", "did you mean 'random'"},
        {"--transfer-mean 100", "--transfer-mean: "},
        {"--horizon soon", "is not a time"},
        {"--vary copy=1,2", "unknown parameter 'copy'"},
        {"--vary copies", "NAME=V1,V2"},
        {"--runs 0", "--runs must be at least 1"},
        {"--list 3", "goes with --target-mttf"},
        {"--target-mttf 0", "must be above 0"},
        {"--target-mttf 1e4 --nodes 10,20", "--nodes takes one value"},
        {"--target-mttf 1e4 --nodes 2 --groups 1", "no candidate fits"},
        {"--paper table-3 --nodes 50", "takes no --nodes"},
        {"--paper table3", "did you mean 'table-3'"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_contains(shell_status(*state, 2, MODEL "%s", cases[i][0]).err, cases[i][1]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(it_gives_figures_curves_and_plots),
        scratch_test(every_combination_is_swept),
        scratch_test(a_cut_run_counts_the_living),
        scratch_test(a_search_lists_the_cheapest_first),
        scratch_test(the_experiments_show_the_paper_and_pass_nothing_unfinished),
        scratch_test(bad_input_is_refused_with_its_cause),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
