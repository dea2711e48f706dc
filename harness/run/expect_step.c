/* The `expect` step. Each test says whether it holds and, if not, appends what it found. */
#include "harness/run/census.h"

#include <inttypes.h>
#include <string.h>

#include "base/text.h"
#include "harness/check/expect.h"
#include "harness/run/expect_calls.h"
#include "harness/scenario/own_step.h"

static bool has_target(struct volume *volume, const char *path, const char *target,
                       struct buffer *found)
{
    struct buffer real = {.allocator = found->allocator};
    int code = volume->read_link(volume, (struct volume_path){VOLUME_FOLDER, path}, &real);
    if (code == 0 && bytes_compare(buffer_bytes(&real), bytes_of_text(target)) == 0)
        return true;
    buffer_append_text(found, code == 0 ? "a link to " : "something that is not a link");
    text_escape(found, buffer_bytes(&real));
    return false;
}

static bool holds_at_path(struct volume *volume, const struct expectation *expect,
                          struct buffer *found)
{
    if (expect->absent.value)
        return expect_absent(volume, expect->path, found);
    struct file_stat stat;
    if (volume->stat(volume, (struct volume_path){VOLUME_FOLDER, expect->path}, &stat) != 0)
        buffer_append_text(found, "nothing there");
    else if (expect->directory.given && (stat.type == FILE_DIRECTORY) != expect->directory.value)
        buffer_append_text(found, stat.type == FILE_DIRECTORY ? "a directory" : "no directory");
    else if (expect->mode.given && stat.mode != expect->mode.value)
        buffer_printf(found, "mode %03o", stat.mode);
    else if (expect->size.given && stat.size != expect->size.value)
        buffer_printf(found, "%" PRIu64 " bytes", stat.size);
    else if (expect->target)
        return has_target(volume, expect->path, expect->target, found);
    else
        return !expect->text.data || expect_text(volume, expect->path, expect->text, found);
    return false;
}

static bool holds_count(struct volume *volume, enum volume_area area, struct optional wanted,
                        struct arena *arena, struct buffer *found)
{
    enum {
        MOST_NAMED = 5
    };
    if (!wanted.given)
        return true;
    struct listing listing = {0};
    struct buffer names = {.allocator = &arena->allocator};
    listing_read(volume, (struct volume_path){area, ""}, arena, &listing, NULL);
    uint64_t count = 0;
    ARRAY_EACH (item, &listing) {
        if (item->entry.type == FILE_DIRECTORY || ++count > MOST_NAMED)
            continue;
        buffer_append_text(&names, count == 1 ? ": " : ", ");
        text_escape(&names, bytes_of_text(item->path));
    }
    if (count != wanted.value)
        buffer_printf(found, "%" PRIu64 " in its %s%s%s", count,
                      area == VOLUME_FOLDER ? "folder" : "conflicts", buffer_text(&names),
                      count > MOST_NAMED ? ", ..." : "");
    return count == wanted.value;
}

static bool holds_tombstones(const Control__Status *status, uint64_t wanted, struct buffer *found)
{
    for (size_t i = 0; i < status->n_counters; i++) {
        if (strcmp(status->counters[i]->name, "tombstones") != 0)
            continue;
        if (status->counters[i]->value != wanted)
            buffer_printf(found, "%" PRIu64 " tombstones", status->counters[i]->value);
        return status->counters[i]->value == wanted;
    }
    buffer_append_text(found, "no count of tombstones");
    return false;
}

static bool holds_problem(const Control__Status *status, const char *halted, const char *part,
                          struct buffer *found)
{
    for (size_t i = 0; i < status->n_problems; i++) {
        if (strstr(status->problems[i], part))
            return true;
    }
    if (halted && strstr(halted, part))
        return true;
    const char *other = status->n_problems > 0 ? status->problems[0] : halted;
    buffer_printf(found, "%s%s", other ? "another problem: " : "no problem", other ? other : "");
    return false;
}

static bool needs_status(const struct expectation *expect)
{
    return expect->halted.given || expect->tombstones.given || expect->problem;
}

static bool holds_in_status(const struct runner *runner, size_t node,
                            const struct expectation *expect, struct buffer *found)
{
    const Control__Status *status = runner_status(runner, node);
    const char *halted = census_halted(runner, node);
    if (!status || runner_node_state(runner, node) != NODE_RUNNING)
        buffer_append_text(found, "no running process");
    else if (expect->halted.given && (halted != NULL) != expect->halted.value)
        buffer_printf(found, "%s%s", halted ? "halted: " : "not halted", halted ? halted : "");
    else
        return (!expect->problem || holds_problem(status, halted, expect->problem, found)) &&
               (!expect->tombstones.given ||
                holds_tombstones(status, expect->tombstones.value, found));
    return false;
}

static bool holds_on_node(struct runner *runner, size_t node, const struct step *step,
                          struct buffer *found)
{
    const struct expectation *expect = &step->expect;
    if (step->arguments &&
        !runner->topology->protocol->own_expectation->holds(runner, node, step->arguments, found))
        return false;
    if (!runner->topology->core->has_folder)
        return !needs_status(expect) || holds_in_status(runner, node, expect, found);
    struct volume *volume = runner->cluster->volume(runner->cluster, node);
    if (expect->gone.data && expect_kept(volume, expect->gone)) {
        buffer_append_text(found, "that content still");
        return false;
    }
    return (!expect->path || holds_at_path(volume, expect, found)) &&
           holds_count(volume, VOLUME_FOLDER, expect->files, &runner->scratch, found) &&
           holds_count(volume, VOLUME_CONFLICTS, expect->conflicts, &runner->scratch, found) &&
           (!needs_status(expect) || holds_in_status(runner, node, expect, found));
}

/* The path that it names, or else where the content that it names was last written. */
static const char *path_concerned(const struct history *history, const struct expectation *expect)
{
    if (expect->path || (!expect->kept.data && !expect->gone.data))
        return expect->path;
    const char *path = NULL;
    struct digest digest = digest_of(expect->kept.data ? expect->kept : expect->gone);
    ARRAY_EACH (event, &history->events) {
        const struct outcome *outcome = &event->operation.outcome;
        for (size_t i = 0; event->kind == EVENT_OPERATION && i < outcome->effect_count; i++) {
            if (digest_equal(&outcome->effects[i].after.digest, &digest))
                path = outcome->effects[i].path;
        }
    }
    return path;
}

/* Gives what was found instead, in the scratch arena, or NULL if the expectation holds. Sets
 * `*culprit` if one node is at fault. */
static const char *contradict(struct runner *runner, const struct step *step, size_t *culprit)
{
    const struct expectation *expect = &step->expect;
    bool is_kept = !expect->kept.data;
    for (size_t node = 0; node < runner->topology->node_count; node++) {
        if (!node_list_covers(&step->nodes, node))
            continue;
        struct buffer found = {.allocator = &runner->scratch.allocator};
        if (!holds_on_node(runner, node, step, &found)) {
            *culprit = node;
            return arena_printf(&runner->scratch, "%s has %s", runner->topology->names[node],
                                buffer_text(&found));
        }
        is_kept =
            is_kept || expect_kept(runner->cluster->volume(runner->cluster, node), expect->kept);
    }
    return is_kept ? NULL : "that content is in no folder, and among no conflicts";
}

enum step_end run_expect(struct runner *runner, struct task *task, struct error *error)
{
    const struct step *step = task->step;
    size_t culprit = NO_NODE;
    const char *found = NULL;
    if (step->expect.path && !runner->topology->core->has_folder &&
        !expect_by_calls(runner, task, &found, &culprit))
        return task_await(runner, task, NEVER);
    for (size_t node = 0; node < runner->topology->node_count; node++) {
        if ((needs_status(&step->expect) || step->arguments) &&
            node_list_covers(&step->nodes, node) && !census_node(runner, node, error))
            return STEP_BROKE;
    }
    found = found ? found : contradict(runner, step, &culprit);
    if (found && runner_now_ns(runner) < task->began_ns + step->within_ns) {
        arena_clear(&runner->scratch);
        return task_poll(runner, task, task->began_ns);
    }
    struct buffer text = {.allocator = &task->arena.allocator};
    step_format(&text, step, runner->topology);
    if (found) {
        error_set(error, "%.400s, but %s", buffer_text(&text), found);
        buffer_printf(&text, ", but %s", found);
    }
    history_add(&runner->history,
                &(struct history_event){
                    .kind = EVENT_EXPECT,
                    .ok = !found,
                    .node = culprit,
                    .expected_path = found ? path_concerned(&runner->history, &step->expect) : NULL,
                    .time_ns = runner_now_ns(runner),
                    .text = buffer_text(&text)});
    arena_clear(&runner->scratch);
    return found ? STEP_FAILED : STEP_DONE;
}
