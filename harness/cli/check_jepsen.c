#include "harness/cli/check_jepsen.h"

#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/system/file.h"
#include "base/units.h"
#include "harness/check/finding.h"
#include "harness/linearize/drawing/drawing.h"
#include "harness/linearize/explain.h"
#include "harness/linearize/jepsen/jepsen.h"
#include "harness/page/page.h"
#include "harness/report/result_json.h"
#include "harness/report/terminal.h"

const struct flag check_jepsen_flags[] = {
    {"html", "FILE", "write a page that draws each failure"},
    {"initial", "VALUE", "what each register holds at first (default: nil)"},
    {"ignore-failed", NULL, "a failed cas does not say that the value was another"},
    {"steps", "N", "give up on a history after this many (default: 1000000000, about 10 s)"},
    {"memory", "SIZE", "give up when the search needs more (default: 1GiB)"},
    {0},
};

static const enum verdict verdicts[] = {
    [LINEAR_PASS] = VERDICT_PASS, [LINEAR_UNKNOWN] = VERDICT_UNKNOWN, [LINEAR_FAIL] = VERDICT_FAIL};

struct checked_history {
    const char *path;
    struct jepsen_history history;
    struct linear_result result;
    const char *detail;
};

struct jepsen_check {
    struct arena *arena;
    struct jepsen_reading reading;
    struct linear_bounds bounds;
    const char *page_path;
    ARRAY(struct checked_history) histories;
    enum linear_verdict worst;
    size_t counts[COUNT_OF(verdicts)];
};

/* A directory stands for the history.edn that Jepsen stored in it. NULL if it has none. */
static const char *history_at(const char *path, struct arena *arena)
{
    struct stat status;
    if (stat(path, &status) != 0 || !S_ISDIR(status.st_mode))
        return path;
    const char *stored = path_join(arena, path, "history.edn");
    return access(stored, F_OK) == 0 ? stored : NULL;
}

bool check_jepsen_takes(const char *path, struct arena *arena)
{
    return history_at(path, arena) && strcmp(path_name(path), "history.jsonl") != 0;
}

const char *check_jepsen_flag_given(const struct invocation *invocation)
{
    const struct flag *flag = check_jepsen_flags;
    while (flag->name && !flag_text(invocation, flag->name))
        flag++;
    return flag->name;
}

/* Input */

static bool read_bounds(const struct invocation *invocation, struct linear_bounds *bounds,
                        struct error *error)
{
    const char *memory = flag_text(invocation, "memory");
    *bounds = (struct linear_bounds){LINEAR_DEFAULT_STEPS, LINEAR_DEFAULT_MEMORY_BYTES};
    if (!flag_count(invocation, "steps", &bounds->steps, error))
        return false;
    if (memory && !units_parse_size(memory, &bounds->memory_bytes, error))
        return error_wrap(error, "--memory");
    return (bounds->steps && bounds->memory_bytes) ||
           error_input(error, "--%s must be more than 0", bounds->steps ? "memory" : "steps");
}

/* `--html *.edn` must not overwrite a history. */
static bool vet_page_path(const char *path, struct error *error)
{
    const char *suffix = strrchr(path, '.');
    if (!suffix || (strcasecmp(suffix, ".html") != 0 && strcasecmp(suffix, ".htm") != 0))
        return error_input(error, "--html takes the name of a page, as in failures.html, not '%s'",
                           path);
    return file_vet_destination(path, error);
}

/* One who checks a scenario wants another command, and no lesson in Jepsen's syntax. */
static bool refuse(const char *path, struct arena *arena, struct error *error)
{
    const char *suffix = strrchr(path, '.');
    if (suffix && (strcmp(suffix, ".yaml") == 0 || strcmp(suffix, ".yml") == 0))
        error_input(error, "check is for recorded runs; for a scenario, try: replibed validate %s",
                    terminal_path_word(arena, path));
    return false;
}

static bool read_input(struct jepsen_check *check, const struct invocation *invocation,
                       struct error *error)
{
    const char *initial = flag_text(invocation, "initial");
    if (!jepsen_parse_value(bytes_of_text(initial ? initial : "nil"), &check->reading.initial))
        return error_input(error, "--initial is a whole number or nil, and not '%s'", initial);
    check->reading.ignores_failed_cas = flag_text(invocation, "ignore-failed");
    check->page_path = flag_text(invocation, "html");
    if (!read_bounds(invocation, &check->bounds, error) ||
        (check->page_path && !vet_page_path(check->page_path, error)))
        return false;
    ARRAY_EACH (argument, &invocation->arguments) {
        struct checked_history *checked = ARRAY_ADD(&check->arena->allocator, &check->histories);
        const char *path = history_at(*argument, check->arena);
        checked->path = show_path(check->arena, path);
        if (!jepsen_load(&checked->history, path, check->reading, check->arena, error))
            return refuse(path, check->arena, error);
    }
    return true;
}

/* Output */

static const char *tally(const struct jepsen_check *check)
{
    return arena_printf(check->arena, "%zu linearizable, %zu not, %zu undecided",
                        check->counts[LINEAR_PASS], check->counts[LINEAR_FAIL],
                        check->counts[LINEAR_UNKNOWN]);
}

static void print_history(FILE *stream, const struct checked_history *checked)
{
    const struct linear_result *result = &checked->result;
    enum verdict verdict = verdicts[result->verdict];
    fprintf(stream, "%s%-8s%s%s: %s", terminal_verdict_style(stream, verdict),
            verdict == VERDICT_FAIL ? "FAIL" : verdict_name(verdict),
            terminal_style(stream, STYLE_PLAIN), checked->path, checked->detail);
    if (verdict == VERDICT_UNKNOWN)
        fprintf(stream, "; try more --%s", result->lacked_memory ? "memory" : "steps");
    struct buffer timeline = {0};
    linear_timeline(&timeline, result);
    fprintf(stream, timeline.size ? "\n\n%s\n" : "\n%s", buffer_text(&timeline));
    buffer_free(&timeline);
    fflush(stream);
}

static json_t *json_of_history(const struct checked_history *checked)
{
    const struct linear_result *result = &checked->result;
    const char *verdict = verdict_name(verdicts[result->verdict]);
    json_t *document =
        json_pack("{si so ss s{s{ss so}} sI sI sI sI}", "format", 1, "file",
                  result_json_text(checked->path), "verdict", verdict, "checks", "linearizable",
                  "verdict", verdict, "detail", result_json_text(checked->detail), "operations",
                  (json_int_t)result->operation_count, "open", (json_int_t)result->open_count,
                  "keys", (json_int_t)result->key_count, "steps", (json_int_t)result->steps);
    if (result->verdict == LINEAR_PASS)
        return document;
    if (result->stuck)
        json_object_set_new(document, "stuck",
                            json_integer((json_int_t)jepsen_line(result->stuck)));
    json_t *order = json_array();
    for (size_t i = 0; i < result->order_count; i++)
        json_array_append_new(order, json_integer((json_int_t)jepsen_line(result->order[i])));
    json_object_set_new(document, "order", order);
    return document;
}

static json_t *json_of_check(const struct jepsen_check *check)
{
    if (check->histories.count == 1)
        return json_of_history(check->histories.items);
    json_t *list = json_array();
    ARRAY_EACH (checked, &check->histories)
        json_array_append_new(list, json_of_history(checked));
    return json_pack("{si ss so}", "format", 1, "verdict", verdict_name(verdicts[check->worst]),
                     "histories", list);
}

static void put_badge(struct buffer *to, enum linear_verdict verdict)
{
    const char *name = verdict_name(verdicts[verdict]);
    html_printf(to, "<span class=\"badge %s\">%s</span>", name, name);
}

static void put_table(struct buffer *to, const struct jepsen_check *check)
{
    html_table_begin(to, "Verdict|History|Detail");
    ARRAY_EACH (checked, &check->histories) {
        html_printf(to, "<tr><td>");
        put_badge(to, checked->result.verdict);
        if (checked->result.verdict == LINEAR_FAIL)
            html_printf(to, "</td><td><a href=\"#history-%zu\">%s</a>",
                        (size_t)(checked - check->histories.items), checked->path);
        else
            html_printf(to, "</td><td>%s", checked->path);
        html_printf(to, "</td><td>%s</td></tr>\n", checked->detail);
    }
    html_table_end(to);
}

static bool save_page(const struct jepsen_check *check, struct error *error)
{
    struct buffer page = {0};
    page_begin(&page, "Linearizability");
    html_printf(&page, "<h1>");
    put_badge(&page, check->worst);
    html_printf(&page, " Linearizability</h1><p class=\"note\">%s</p>\n", tally(check));
    if (check->histories.count > 1 || check->worst != LINEAR_FAIL)
        put_table(&page, check);
    ARRAY_EACH (checked, &check->histories) {
        if (checked->result.verdict != LINEAR_FAIL)
            continue;
        size_t index = (size_t)(checked - check->histories.items);
        page_section(&page, arena_printf(check->arena, "history-%zu", index), checked->path);
        html_printf(&page, "<p class=\"problem\">%s</p>\n", checked->detail);
        linear_draw(&page, &checked->result);
    }
    page_end(&page);
    bool is_saved = file_write_atomically(check->page_path, buffer_bytes(&page), 0644, error);
    buffer_free(&page);
    return is_saved;
}

enum exit_status check_jepsen(const struct invocation *invocation)
{
    struct jepsen_check check = {.arena = invocation->arena};
    struct error error;
    if (!read_input(&check, invocation, &error))
        return command_fail(invocation, &error);
    FILE *stream = invocation->json ? stderr : stdout;
    ARRAY_EACH (checked, &check.histories) {
        const struct jepsen_history *history = &checked->history;
        checked->result = linear_check(&history->model, history->operations, history->count,
                                       check.bounds, check.arena);
        struct buffer detail = {.allocator = &check.arena->allocator};
        linear_explain(&detail, &checked->result);
        checked->detail = buffer_text(&detail);
        check.worst = MAX(check.worst, checked->result.verdict);
        check.counts[checked->result.verdict]++;
        if (!terminal_is_quiet() || checked->result.verdict != LINEAR_PASS)
            print_history(stream, checked);
    }
    if (check.histories.count > 1 || terminal_is_quiet())
        fprintf(stream, "%s\n", tally(&check));
    if (check.page_path && !save_page(&check, &error))
        return command_fail(invocation, &error);
    if (invocation->json)
        command_print_json(json_of_check(&check));
    return command_status(verdicts[check.worst]);
}
