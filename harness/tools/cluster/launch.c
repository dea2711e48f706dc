#include "harness/tools/cluster/launch.h"

#include <string.h>
#include <unistd.h>

#include "base/system/file.h"
#include "base/system/program.h"
#include "base/system/tree.h"
#include "base/text.h"
#include "harness/tools/cluster/routes.h"
#include "harness/tools/description/template.h"
#include "harness/workload/entry.h"

#define SET_UP_MARK ".replibed-set-up"
#define COMMAND_PATIENCE_NS (120 * SECOND)
#define TURN_NS (10 * MILLISECOND)

static const char *require_program(const struct tool *tool, const char *name, struct arena *arena,
                                   struct error *error)
{
    const char *found = program_find(name, arena);
    if (!found && tool->package)
        error_set(error, "%s is not installed; it is in the package %s", name, tool->package);
    else if (!found)
        error_set(error, "%s is not installed, or not on the PATH", name);
    return found;
}

bool launch_find_programs(const struct tool *tool, struct error *error)
{
    struct arena arena;
    arena_init(&arena, NULL);
    bool ok = true;
    for (size_t i = 0; ok && i < TOOL_COMMAND_COUNT + (tool->setup ? tool->setup->count : 0); i++) {
        const struct yaml *command = i < TOOL_COMMAND_COUNT
                                         ? tool->commands[i]
                                         : tool->setup->items[i - TOOL_COMMAND_COUNT].value;
        ok = !command || require_program(tool, command->items[0].value->text, &arena, error);
    }
    arena_clear(&arena);
    return ok;
}

static struct template_values values_for(const struct guest *guest, size_t only,
                                         struct arena *arena)
{
    const struct tool_site *site = guest->site;
    const struct node_home *home = &guest->node->home;
    struct template_peer *peers = arena_new(arena, site->topology->node_count, sizeof *peers);
    size_t count = 0;
    EACH_GUEST (peer, site) {
        if (topology_adjacent(site->topology, guest->index, peer->index) &&
            (only == ALL_PEERS || only == peer->index))
            peers[count++] = (struct template_peer){peer->node->name, peer->node->home.folder,
                                                    routes_port(site, guest->index, peer->index)};
    }
    return (struct template_values){
        .node = guest->node->name,
        .folder = home->folder,
        .state = home->database,
        .config = guest->config,
        .conflicts = home->conflicts,
        .port = only == ALL_PEERS ? guest->port.number : routes_target(guest, only),
        .peers = peers,
        .peer_count = count,
        .arguments = site->tool->arguments,
    };
}

/* Of ours it gets only the PATH: no home, proxy or setting of the user's reaches the tool. */
static const char **environment_for(const struct tool *tool, const struct template_values *values,
                                    struct arena *arena)
{
    const char *const usual[][2] = {{"PATH", program_search_path()},
                                    {"HOME", values->state},
                                    {"TMPDIR", values->state},
                                    {"LANG", "C.UTF-8"}};
    ARRAY(const char *) all = {0};
    for (size_t i = 0; i < COUNT_OF(usual); i++) {
        if (!yaml_get(tool->env, usual[i][0]))
            *ARRAY_ADD(&arena->allocator, &all) =
                arena_printf(arena, "%s=%s", usual[i][0], usual[i][1]);
    }
    for (size_t i = 0; tool->env && i < tool->env->count; i++) {
        const struct yaml_item *item = &tool->env->items[i];
        *ARRAY_ADD(&arena->allocator, &all) = arena_printf(
            arena, "%s=%s", item->key->text, template_text(item->value->text, values, arena));
    }
    *ARRAY_ADD(&arena->allocator, &all) = NULL;
    return all.items;
}

static bool launch_to(struct guest *guest, struct job *job, const struct yaml *command, size_t peer,
                      const char *log, struct error *error)
{
    struct tool_site *site = guest->site;
    struct arena arena;
    arena_init(&arena, NULL);
    struct template_values values = values_for(guest, peer, &arena);
    const char **arguments = template_command(command, &values, &arena);
    arguments[0] = require_program(site->tool, arguments[0], &arena, error);
    struct process_config config = {
        .arguments = arguments,
        .log_path = log,
        .environment = environment_for(site->tool, &values, &arena),
        .inherits_nothing = true,
        .directory = values.state,
        .unprivileged = site->topology->settings[guest->index].unprivileged,
    };
    bool ok = arguments[0] && job_start(job, &config, &site->warden, error);
    arena_clear(&arena);
    return ok;
}

bool launch(struct guest *guest, struct job *job, const struct yaml *command, size_t peer,
            struct error *error)
{
    if (!launch_to(guest, job, command, peer, guest->node->home.log, error))
        return false;
    list_append(&guest->jobs, &job->link);
    return true;
}

void launch_explain(const struct guest *guest, const struct job *job, struct buffer *to)
{
    char how[64];
    process_describe_end(&job->process, how, sizeof how);
    buffer_printf(to, "ended with %s; %s's log ends: ", how, guest->node->name);
    node_home_last_words(&guest->node->home, to);
}

static bool run_to_end(struct guest *guest, const struct yaml *command, const char *log,
                       struct error *error)
{
    struct job job = {0};
    bool ok = launch_to(guest, &job, command, ALL_PEERS, log, error);
    for (int64_t waited_ns = 0; ok && !process_has_ended(&job.process, TURN_NS);)
        ok = live_may_wait(guest->site->live, error) &&
             ((waited_ns += TURN_NS) < COMMAND_PATIENCE_NS ||
              error_set(error, "%s did not end", command->items[0].value->text));
    job_kill(&job);
    if (!ok || process_succeeded(&job.process))
        return ok;
    char how[64];
    struct buffer words = {0};
    process_describe_end(&job.process, how, sizeof how);
    node_home_last_words(&(struct node_home){.log = log}, &words);
    error_set(error, "%s ended with %s: %s", command->items[0].value->text, how,
              buffer_text(&words));
    buffer_free(&words);
    return false;
}

static bool prepare(struct guest *guest, struct arena *arena, struct error *error)
{
    const struct tool *tool = guest->site->tool;
    struct template_values values = values_for(guest, ALL_PEERS, arena);
    for (size_t i = 0; tool->files && i < tool->files->count; i++) {
        const struct yaml_item *file = &tool->files->items[i];
        const char *text = template_text(file->value->text, &values, arena);
        if (!file_write_atomically(path_join(arena, guest->config, file->key->text),
                                   bytes_of_text(text), 0600, error))
            return false;
    }
    const char *mark = path_join(arena, values.state, SET_UP_MARK);
    if (!tool->setup || access(mark, F_OK) == 0)
        return true;
    ARRAY_EACH (item, tool->setup) {
        if (!run_to_end(guest, item->value, guest->node->home.log, error))
            return error_wrap(error, "setup");
    }
    return file_write_atomically(mark, bytes_of_text(""), 0644, error);
}

bool launch_prepare(struct guest *guest, struct error *error)
{
    struct arena arena;
    arena_init(&arena, NULL);
    bool ok = prepare(guest, &arena, error);
    arena_clear(&arena);
    return ok;
}

bool launch_version(struct guest *guest, const char **version, struct arena *arena,
                    struct error *error)
{
    const struct yaml *command = guest->site->tool->commands[TOOL_VERSION];
    const char *path = path_join(arena, guest->config, "version.txt");
    struct buffer output = {.allocator = &arena->allocator}, line = output;
    *version = NULL;
    if (!command)
        return true;
    if (!tree_remove(path, error) || !run_to_end(guest, command, path, error) ||
        !file_read(path, &output, error))
        return error_wrap(error, "version");
    const char *text = buffer_text(&output);
    text += strspn(text, " \n");
    text_make_printable(&line, bytes_of(text, MIN(strcspn(text, "\n"), 200)));
    *version = buffer_text(&line);
    return true;
}
