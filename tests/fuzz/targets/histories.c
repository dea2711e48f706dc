/* Histories. One that starts as JSON is a run's, with a form feed before each file of states/, and
 * gets its protocol's checks. Any other is Jepsen's, and is checked for linearizability. */
#include <string.h>
#include <unistd.h>

#include "base/system/file.h"
#include "base/text.h"
#include "harness/history/history_file.h"
#include "harness/linearize/drawing/drawing.h"
#include "harness/linearize/explain.h"
#include "harness/linearize/jepsen/jepsen.h"
#include "harness/report/result_json.h"
#include "harness/report/summary.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/text_mutation.h"
#include "tests/support/rehearsal.h"

#define FILE_MARK '\f'

static const char *file_name(struct scratch *scratch, size_t number)
{
    return number ? arena_printf(&scratch->arena, "states/%zu.jsonl", number) : "history.jsonl";
}

/* The files of an earlier input must not count. */
static void remove_files(struct scratch *scratch, size_t first)
{
    while (unlink(scratch_path(scratch, "%s", file_name(scratch, first))) == 0)
        first++;
}

static void write_files(struct scratch *scratch, struct bytes rest)
{
    struct error error;
    assert_ok(file_make_directories(scratch_path(scratch, "states"), &error), &error);
    size_t count = 0;
    for (const uint8_t *mark; (mark = memchr(rest.data, FILE_MARK, rest.size));) {
        size_t size = (size_t)(mark - rest.data);
        fuzz_write(scratch, file_name(scratch, count++), bytes_of(rest.data, size));
        rest = bytes_of(mark + 1, rest.size - size - 1);
    }
    fuzz_write(scratch, file_name(scratch, count++), rest);
    remove_files(scratch, count);
}

static const struct protocol *protocol_of(const struct history *history)
{
    for (size_t i = 0; protocol_at(i); i++) {
        const struct core_type *core = protocol_at(i)->core;
        if (history->setup.core == (core->has_folder ? NULL : core))
            return protocol_at(i);
    }
    test_abort(__FILE__, __LINE__, "the history is of no protocol");
}

/* As `replibed check` does, with every check asked for. */
static void judge(const struct history *history, struct arena *arena)
{
    const struct protocol *protocol = protocol_of(history);
    struct scenario scenario = {.name = "fuzz", .topology = {protocol, protocol->core}};
    for (size_t i = 0; i < protocol->check_count; i++)
        *ARRAY_ADD(&arena->allocator, &scenario.checks) = protocol->checks[i].name;
    struct result result;
    result_judge(&result, &scenario, history, false, arena);
    ARRAY_EACH (check, &result.checks) {
        if (!text_is_printable(check->detail))
            fail_msg("%s says what is not printable: %s", check->name, check->detail);
    }
    result_add_own(&result, history, arena);
    json_t *document = result_to_json(&result);
    assert_non_null(document);
    json_decref(document);
    summary_print(fuzz_sink(), &result, NULL);
}

static bool take_run(struct bytes input, struct scratch *scratch)
{
    static const char *const of_whole_file[] = {"No such file", NULL};
    struct history history;
    struct error error;
    write_files(scratch, input);
    if (!history_load(&history, scratch->root, &error))
        return fuzz_refused(&error, scratch->root, of_whole_file);
    judge(&history, &scratch->arena);
    history_free(&history);
    return true;
}

static bool take_jepsen(struct bytes input, struct scratch *scratch)
{
    static const char *const of_whole_file[] = {"is not text", NULL};
    struct jepsen_history history;
    struct error error;
    const char *path = fuzz_write(scratch, "history.edn", input);
    if (!jepsen_load(&history, path, (struct jepsen_reading){REGISTER_NIL}, &scratch->arena,
                     &error))
        return fuzz_refused(&error, path, of_whole_file);
    struct linear_result result =
        linear_check(&history.model, history.operations, history.count,
                     (struct linear_bounds){.steps = 20000}, &scratch->arena);
    assert_true(result.verdict != LINEAR_FAIL || result.stuck);
    struct buffer text = {.allocator = &scratch->arena.allocator};
    linear_explain(&text, &result);
    assert_true(text_is_printable(buffer_text(&text)));
    linear_timeline(&text, &result);
    linear_draw(&text, &result);
    return true;
}

static bool run(struct bytes input, struct scratch *scratch)
{
    bool is_json = input.size >= 2 && memcmp(input.data, "{\"", 2) == 0;
    return is_json ? take_run(input, scratch) : take_jepsen(input, scratch);
}

static struct bytes history_of(struct scratch *scratch, struct bytes scenario)
{
    struct buffer all = {.allocator = &scratch->arena.allocator};
    struct rehearsal *trial = rehearse(scratch, (const char *)scenario.data, 1);
    remove_files(scratch, 0);
    buffer_append_text(&all, rehearsal_history(scratch, trial));
    rehearsal_conclude(trial, VERDICT_PASS, "");
    for (size_t i = 1; access(scratch_path(scratch, "%s", file_name(scratch, i)), F_OK) == 0; i++)
        buffer_printf(&all, "%c%s", FILE_MARK, scratch_read(scratch, file_name(scratch, i)));
    return buffer_bytes(&all);
}

static void sow(struct seeds *seeds)
{
    seeds_add_files(seeds, "tests/fuzz/plays/*.yaml");
    ARRAY_EACH (seed, seeds)
        *seed = history_of(seeds->scratch, *seed);
}

const struct fuzz_target histories_target = {"histories", run, sow, text_mutate};
