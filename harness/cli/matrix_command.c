#include "harness/cli/command.h"

#include <glob.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/stat.h>

#include "base/system/interrupt.h"
#include "harness/cli/run_order.h"
#include "harness/matrix/matrix.h"
#include "harness/report/terminal.h"
#include "harness/tools/description/tool.h"
#include "harness/trial/crew.h"

#define USUAL_PROTOCOLS "folder,syncthing,unison,rsync"

/* In memory that the workers share. */
struct board {
    atomic_size_t next;
    struct cell cells[];
};

struct plan {
    const struct invocation *invocation;
    const struct mode *mode;
    struct matrix matrix;
    ARRAY(const char *) paths;
    ARRAY(struct overrides) overrides; /* for each column */
    struct board *board;
    size_t board_bytes, cell_count, shown_count;
    uint64_t seed;
};

static bool add_paths(struct plan *plan, const char *given, struct error *error)
{
    struct arena *arena = plan->invocation->arena;
    struct stat status;
    if (stat(given, &status) != 0 || !S_ISDIR(status.st_mode)) {
        *ARRAY_ADD(&arena->allocator, &plan->paths) = given;
        return true;
    }
    struct buffer pattern = {.allocator = &arena->allocator};
    for (const char *letter = given; *letter; letter++)
        buffer_printf(&pattern, "%s%c", strchr("\\*?[", *letter) ? "\\" : "", *letter);
    buffer_append_text(&pattern, "/*.yaml");
    glob_t found;
    if (glob(buffer_text(&pattern), 0, NULL, &found) != 0)
        return error_input(error, "%s has no scenario: no name there ends in .yaml", given);
    for (size_t i = 0; i < found.gl_pathc; i++)
        *ARRAY_ADD(&arena->allocator, &plan->paths) =
            memory_copy_text(&arena->allocator, found.gl_pathv[i]);
    globfree(&found);
    return true;
}

/* A word that ends in .yaml is the file of a tool's description. */
static bool add_column(struct plan *plan, const char *word, struct error *error)
{
    struct arena *arena = plan->invocation->arena;
    struct overrides overrides = flag_overrides(plan->invocation);
    const char *dot = strrchr(word, '.');
    bool is_file = dot && (strcmp(dot, ".yaml") == 0 || strcmp(dot, ".yml") == 0);
    overrides.protocol = is_file ? "command" : word;
    if (is_file) {
        const char **all = arena_new(arena, overrides.assignment_count + 1, sizeof *all);
        all[0] = arena_printf(arena, "tool=%s", word);
        for (size_t i = 0; i < overrides.assignment_count; i++)
            all[i + 1] = overrides.assignments[i];
        overrides.assignments = all;
        overrides.assignment_count++;
    }
    /* What is wrong with the column itself must not pass for its refusing every scenario. */
    struct topology trial;
    struct overrides bare = overrides;
    bare.assignment_count = is_file;
    if (!topology_load(&trial, "{nodes: 2}", &bare, arena, error))
        return false;
    const char *name = trial.tool ? trial.tool->name : word;
    struct matrix_column column = {name, run_directory_name(name, arena)};
    ARRAY_EACH (other, &plan->matrix.columns) {
        if (strcmp(other->directory, column.directory) == 0)
            return error_input(error, "--protocols has two of the name %s", name);
    }
    *ARRAY_ADD(&arena->allocator, &plan->matrix.columns) = column;
    *ARRAY_ADD(&arena->allocator, &plan->overrides) = overrides;
    return true;
}

/* A scenario that no column takes is bad input. */
static bool add_row(struct plan *plan, const char *path, struct error *error)
{
    struct matrix *matrix = &plan->matrix;
    struct arena *arena = matrix->arena;
    struct matrix_row row = {.scenarios =
                                 arena_new(arena, matrix->columns.count, sizeof *row.scenarios)};
    for (size_t column = matrix->columns.count; column-- > 0;) {
        struct scenario *scenario = &row.scenarios[column];
        if (!scenario_load(scenario, path, &plan->overrides.items[column], arena, error) ||
            !mode_vet(plan->mode, scenario, error)) {
            cell_of_error(matrix_cell(matrix, matrix->rows.count, column), MARK_REFUSED,
                          error->message);
            continue;
        }
        if (!scenario->has_seed || flag_text(plan->invocation, "seed"))
            scenario->seed = plan->seed;
        scenario->has_seed = true;
        row.name = scenario->name;
        row.description = scenario->description;
    }
    if (!row.name)
        return false;
    row.directory = run_directory_name(row.name, arena);
    ARRAY_EACH (other, &matrix->rows) {
        if (strcmp(other->directory, row.directory) == 0)
            return error_input(error, "%s: another scenario has the name %s too", path, row.name);
    }
    *ARRAY_ADD(&arena->allocator, &matrix->rows) = row;
    return true;
}

static const char *run_path(const struct plan *plan, size_t cell)
{
    const struct matrix *matrix = &plan->matrix;
    size_t width = matrix->columns.count;
    return path_join(matrix->arena, matrix->directory,
                     matrix_run_path(matrix, cell / width, cell % width));
}

static bool make_plan(struct plan *plan, struct error *error)
{
    const struct invocation *invocation = plan->invocation;
    const char *protocols = flag_text(invocation, "protocols"), *out = flag_text(invocation, "out");
    plan->matrix =
        (struct matrix){.arena = invocation->arena, .directory = out ? out : "runs/matrix"};
    plan->mode = mode_find("live", error);
    plan->seed = 1;
    bool ok = flag_count(invocation, "seed", &plan->seed, error);
    for (size_t i = 0; ok && i < invocation->arguments.count; i++)
        ok = add_paths(plan, invocation->arguments.items[i], error);
    char *rest =
        memory_copy_text(&invocation->arena->allocator, protocols ? protocols : USUAL_PROTOCOLS);
    while (ok && rest)
        ok = add_column(plan, strsep(&rest, ","), error);
    plan->cell_count = plan->paths.count * plan->matrix.columns.count;
    plan->board_bytes = sizeof *plan->board + plan->cell_count * sizeof(struct cell);
    plan->board = crew_memory_new(plan->board_bytes);
    plan->matrix.cells = plan->board->cells;
    for (size_t i = 0; ok && i < plan->paths.count; i++)
        ok = add_row(plan, plan->paths.items[i], error);
    for (size_t i = 0; ok && i < plan->cell_count; i++)
        ok = run_directory_vet(run_path(plan, i), error);
    return ok;
}

static void conclude(void *context, const struct result *result, const char *directory)
{
    (void)directory;
    cell_of_result(context, result);
}

static void run_cell(const struct plan *plan, size_t index)
{
    const struct matrix *matrix = &plan->matrix;
    const struct matrix_row *row = &matrix->rows.items[index / matrix->columns.count];
    size_t column = index % matrix->columns.count;
    struct cell *cell = &matrix->cells[index];
    struct run_order order = {&row->scenarios[column], plan->mode, .concluded = conclude,
                              .context = cell};
    struct run_directory directory;
    struct arena arena;
    struct error error;
    arena_init(&arena, NULL);
    if (cell->mark != MARK_REFUSED) {
        if (!run_directory_claim(&directory, run_path(plan, index), &arena, &error) ||
            !run_order_carry_out(&order, &directory, &error))
            cell_of_error(cell, MARK_UNDECIDED, error.message);
        run_directory_release(&directory);
    }
    cell->has_ended = true;
    arena_clear(&arena);
}

/* In the parent, since a worker's errors do not reach the terminal. */
static bool show_ended(void *context)
{
    struct plan *plan = context;
    const struct matrix *matrix = &plan->matrix;
    for (size_t i = 0; i < plan->cell_count; i++) {
        struct cell *cell = &matrix->cells[i];
        if (!cell->has_ended || cell->is_shown)
            continue;
        cell->is_shown = true;
        plan->shown_count++;
        bool has_reason = cell->mark == MARK_UNDECIDED || cell->mark == MARK_REFUSED;
        if (!terminal_is_quiet() || cell->mark == MARK_UNDECIDED)
            fprintf(stderr, "  %zu/%zu %s on %s: %s%s%s\n", plan->shown_count, plan->cell_count,
                    matrix->rows.items[i / matrix->columns.count].name,
                    matrix->columns.items[i % matrix->columns.count].name,
                    cell_words(cell, matrix->arena), has_reason ? ": " : "",
                    has_reason ? cell->detail : "");
    }
    return true;
}

static bool work(void *context, size_t worker)
{
    (void)worker;
    const struct plan *plan = context;
    for (size_t index; !interrupt_seen() && (index = plan->board->next++) < plan->cell_count;)
        run_cell(plan, index);
    return true;
}

static bool carry_out(struct plan *plan, struct error *error)
{
    size_t jobs = 1; /* runs side by side would slow each other */
    if (!flag_jobs(plan->invocation, &jobs, error) || !interrupt_share(error) ||
        interrupt_catch(error) < 0)
        return false;
    bool ok = crew_run(
        &(struct crew){MIN(jobs, plan->cell_count), plan, .work = work, .tick = show_ended}, error);
    show_ended(plan);
    interrupt_release();
    return ok && matrix_save(&plan->matrix, error);
}

static enum exit_status run(const struct invocation *invocation)
{
    struct plan plan = {.invocation = invocation};
    struct error error;
    bool ok = make_plan(&plan, &error) && carry_out(&plan, &error);
    if (ok) {
        FILE *stream = invocation->json ? stderr : stdout;
        fputc('\n', stream);
        matrix_print(&plan.matrix, stream);
        fprintf(stream, "\nWith a link to each run: %s/matrix.html\n", plan.matrix.directory);
    }
    if (ok && invocation->json)
        command_print_json(matrix_to_json(&plan.matrix));
    enum exit_status status =
        ok ? command_status(matrix_verdict(&plan.matrix)) : command_fail(invocation, &error);
    crew_memory_free(plan.board, plan.board_bytes);
    return status;
}

static const struct flag flags[] = {
    {"protocols", "NAME,...", "or files that describe tools; " USUAL_PROTOCOLS " by default"},
    {"out", "DIR", "keep the matrix and its runs here; runs/matrix by default"},
    {"set", "PATH=VALUE",
     "change a setting in every run, as in link.latency=20ms; may be repeated"},
    {"seed", "N", "for every run; otherwise the scenario's, or 1"},
    {"jobs", "N", "runs at a time; 1 by default"},
    {0},
};

const struct command matrix_command = {
    .name = "matrix",
    .arguments = "SCENARIO|DIR...",
    .least_arguments = 1,
    .most_arguments = SIZE_MAX,
    .summary = "run scenarios on several sync tools, and set the results side by side",
    .details =
        "It leaves matrix.html, matrix.md and matrix.json, and each run in PROTOCOL/SCENARIO.",
    .example = "replibed matrix fault/scenarios/tools --protocols folder,rsync,my-tool.yaml",
    .flags = flags,
    .run = run,
};
