#include "harness/cli/command.h"

#include <inttypes.h>
#include <string.h>

#include "base/system/clock.h"
#include "base/system/file.h"
#include "base/text.h"
#include "harness/model/durability/study/output.h"
#include "harness/report/result_json.h"
#include "harness/report/terminal.h"

#define USUAL_LISTED 5
#define PROGRESS_EVERY_NS (200 * MILLISECOND)

struct durability_progress {
    const struct study *study;
    int64_t next_ns;
};

static void show_progress(void *context, uint64_t done, uint64_t runs)
{
    struct durability_progress *progress = context;
    int64_t now_ns = clock_steady_ns();
    if (now_ns < progress->next_ns)
        return;
    progress->next_ns = now_ns + PROGRESS_EVERY_NS;
    terminal_progress("  %s: run %" PRIu64 " of %" PRIu64, progress->study->running, done, runs);
}

static bool read_axes(const struct invocation *invocation, struct study *study, struct error *error)
{
    ARRAY_EACH (flag, &invocation->flags) {
        struct error unused;
        if (durability_parameter_find(flag->name, &unused) &&
            !study_add_axis(study, flag->name, flag->value, error))
            return false;
        if (strcmp(flag->name, "vary") != 0)
            continue;
        size_t size = strcspn(flag->value, "=");
        if (!flag->value[size])
            return error_input(error, "--vary takes NAME=V1,V2, as in --vary copies=1,2,3");
        if (!study_add_axis(study, memory_copy(&study->arena->allocator, flag->value, size),
                            flag->value + size + 1, error))
            return error_wrap(error, "--vary");
    }
    return true;
}

static bool read_positive(const struct invocation *invocation, const char *name, uint64_t *count,
                          struct error *error)
{
    return flag_count(invocation, name, count, error) &&
           (*count > 0 || !flag_text(invocation, name) ||
            error_input(error, "--%s must be at least 1", name));
}

/* The directory is made first, so that a wrong one does not cost a long study. */
static bool prepare(const struct invocation *invocation, struct study *study, struct error *error)
{
    struct durability_effort *effort = &study->effort;
    const char *out = flag_text(invocation, "out");
    return read_axes(invocation, study, error) &&
           read_positive(invocation, "runs", &effort->runs, error) &&
           read_positive(invocation, "max-events", &effort->most_events, error) &&
           flag_count(invocation, "seed", &effort->seed, error) &&
           flag_jobs(invocation, &effort->threads, error) &&
           (!out || file_make_directories(out, error));
}

static bool carry_out(const struct invocation *invocation, struct study *study, struct error *error)
{
    const char *paper = flag_text(invocation, "paper");
    const char *target = flag_text(invocation, "target-mttf");
    if (paper && target)
        return error_input(error, "give --paper or --target-mttf, but not both");
    if (!target && flag_text(invocation, "list"))
        return error_input(error, "--list goes with --target-mttf");
    if (!target)
        return paper ? study_paper(study, paper, error) : study_grid(study, error);
    double hours = 0;
    uint64_t listed = USUAL_LISTED;
    if (!durability_parse_hours(target, &hours, error))
        return error_wrap(error, "--target-mttf");
    if (hours == 0)
        return error_input(error, "--target-mttf must be above 0");
    return read_positive(invocation, "list", &listed, error) &&
           study_search(study, hours, listed, error);
}

static bool save(const struct study *study, const json_t *document, const char *directory,
                 struct error *error)
{
    struct buffer page = {0}, json = {0};
    study_format_page(&page, study);
    result_format_json(&json, document);
    bool ok = file_write_atomically(arena_printf(study->arena, "%s/durability.html", directory),
                                    buffer_bytes(&page), 0644, error) &&
              file_write_atomically(arena_printf(study->arena, "%s/durability.json", directory),
                                    buffer_bytes(&json), 0644, error);
    buffer_free(&page);
    buffer_free(&json);
    return ok;
}

static void print_study(FILE *stream, const struct study *study)
{
    fprintf(stream, "%s%s%s\n\n", terminal_style(stream, STYLE_BOLD), study->title,
            terminal_style(stream, STYLE_PLAIN));
    if (study->cases.count > 0) {
        fprintf(stream, "%s%s%s\n\n", terminal_style(stream, STYLE_DIM),
                study_show_shared_settings(study), terminal_style(stream, STYLE_PLAIN));
        terminal_print_table(stream, study->cells.items, study->cells.count / study->columns,
                             study->columns, study->name_columns);
        fprintf(stream, "\n  Means over runs, with 95%% intervals.\n");
    }
    ARRAY_EACH (note, &study->notes) {
        fprintf(stream, "  %s\n", *note);
    }
}

static enum exit_status conclude(const struct invocation *invocation, const struct study *study)
{
    const char *out = flag_text(invocation, "out");
    FILE *stream = invocation->json ? stderr : stdout;
    print_study(stream, study);
    json_t *document = out || invocation->json ? study_to_json(study) : NULL;
    struct error error;
    if (out && !save(study, document, out, &error)) {
        json_decref(document);
        return command_fail(invocation, &error);
    }
    struct buffer directory = {.allocator = &study->arena->allocator};
    if (out) {
        text_make_printable(&directory, bytes_of_text(out));
        fprintf(stream, "\n%s: durability.html, durability.json\n", buffer_text(&directory));
    } else if (!invocation->json && !terminal_is_quiet() && study->cases.count > 0) {
        fprintf(stream, "  For curves and distributions, add --out DIR or --json.\n");
    }
    if (invocation->json)
        command_print_json(json_incref(document));
    json_decref(document);
    return command_status(study->verdict);
}

static enum exit_status run(const struct invocation *invocation)
{
    struct study study = {.arena = invocation->arena, .effort.seed = 1, .verdict = VERDICT_PASS};
    struct durability_progress progress = {&study, clock_steady_ns() + PROGRESS_EVERY_NS};
    if (terminal_shows_progress()) {
        study.effort.progress = show_progress;
        study.effort.context = &progress;
    }
    struct error error;
    if (!prepare(invocation, &study, &error) || !carry_out(invocation, &study, &error))
        return command_fail(invocation, &error);
    terminal_clear_progress();
    return conclude(invocation, &study);
}

#define PARAMETER_FLAG(field, flag, kind, least, most, value, help) {flag, value, help},

static const struct flag flags[] = {
    DURABILITY_PARAMETERS(PARAMETER_FLAG) /* and then those of the study */
    {"vary", "NAME=V1,V2", "the same as --NAME V1,V2"},
    {"target-mttf", "HOURS", "list the cheapest k, p, g and h that reach this, as in 1e5 or 10y"},
    {"list", "N", "how many of those to list; 5"},
    {"paper", "NAME", "repeat an experiment of the paper: table-3, rates or scaling"},
    {"runs", "N", "runs of each case; 200"},
    {"seed", "N", "1 unless given"},
    {"max-events", "N", "cut a run short after this many; 10^8, or 1,000 a chunk if that is more"},
    {"jobs", "N", "runs at a time, which does not change the results; one for each processor"},
    {"out", "DIR", "write durability.html, with the plots, and durability.json here"},
    {0},
};

const struct command durability_command = {
    .name = "model durability",
    .summary = "simulate how long chunks survive with copies and parity, and what that costs",
    .details =
        "Nodes fail and come back empty, while chunks are copied, grouped and rebuilt. It gives a\n"
        "chunk's mean time to failure (MTTF), the nodes' peak occupancy and the time of a read.\n"
        "Give any parameter several values, as in --copies 1,2,3, to sweep every combination.\n"
        "Each flag's default comes last.",
    .example =
        "replibed model durability --copies 2 --groups 1 --group-size 4 --parity 2 --out plots",
    .flags = flags,
    .run = run,
};
