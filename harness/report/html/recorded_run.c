#include "harness/report/html/recorded_run.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/text.h"
#include "harness/history/history_file.h"
#include "harness/report/result_json.h"

static bool have_same_nodes(const char *const *names, size_t count, const struct topology *topology)
{
    size_t same = 0;
    while (count == topology->node_count && same < count &&
           strcmp(names[same], topology->names[same]) == 0)
        same++;
    return same == topology->node_count;
}

bool recorded_run_adopt(struct recorded_run *run, const char *directory,
                        const struct result *result, const struct history *history,
                        struct arena *arena, struct error *error)
{
    const char *path = path_join(arena, directory, "scenario.yaml");
    *run = (struct recorded_run){directory, result, history,
                                 .scenario = yaml_load_file(arena, path, error)};
    if (!run->scenario)
        return false;
    const struct yaml *topology = yaml_get(run->scenario, "topology");
    if (!topology)
        return error_input(error, "%s: it has no topology", path);
    if (!topology_parse(&run->topology, topology, NULL, arena, error))
        return false;
    const struct core_type *core = run->topology.core;
    if (history->setup.core != (core->has_folder ? NULL : core))
        return error_input(error, "%s: its files are not of one run: they name different protocols",
                           directory);
    const struct measurements *measurements = &result->measurements;
    return (have_same_nodes(history->setup.names, history->setup.node_count, &run->topology) &&
            have_same_nodes(measurements->names, measurements->node_count, &run->topology)) ||
           error_input(error, "%s: its files are not of one run: they name different nodes",
                       directory);
}

static const char *copy_text(const json_t *value, struct arena *arena)
{
    return json_is_string(value) ? memory_copy_text(&arena->allocator, json_string_value(value))
                                 : NULL;
}

static bool read_verdict(const json_t *object, enum verdict *verdict)
{
    const char *name = json_string_value(json_object_get(object, "verdict"));
    for (*verdict = VERDICT_PASS; name && *verdict <= VERDICT_SKIPPED; ++*verdict) {
        if (strcmp(name, verdict_name(*verdict)) == 0)
            return true;
    }
    return false;
}

static bool read_check(struct judged_check *check, const json_t *object, struct arena *arena)
{
    check->detail = copy_text(json_object_get(object, "detail"), arena);
    check->must_fail = json_is_true(json_object_get(object, "expect_fail"));
    for (size_t i = 0; i < COUNT_OF(check->suspect.nodes); i++)
        check->suspect.nodes[i] =
            copy_text(json_array_get(json_object_get(object, "nodes"), i), arena);
    const char *path = json_string_value(json_object_get(object, "path"));
    struct buffer raw = {.allocator = &arena->allocator};
    if (path && text_unescape(&raw, bytes_of_text(path)))
        check->suspect.path = buffer_text(&raw);
    return read_verdict(object, &check->verdict);
}

static void read_nodes(struct result *result, json_t *nodes, struct arena *arena)
{
    struct allocator *allocator = &arena->allocator;
    const char *name, *key;
    json_t *node, *value;
    json_object_foreach (nodes, name, node) {
        struct node_figures *figures = ARRAY_ADD(allocator, &result->nodes);
        figures->name = memory_copy_text(allocator, name);
        json_object_foreach (node, key, value)
            *ARRAY_ADD(allocator, figures) = (struct figure){memory_copy_text(allocator, key),
                                                             (uint64_t)json_integer_value(value)};
    }
}

static bool read_result(struct result *result, json_t *document, struct arena *arena,
                        struct error *error)
{
    json_t *checks = json_object_get(document, "checks"), *check;
    json_int_t format = json_integer_value(json_object_get(document, "format"));
    if (format > RESULT_FORMAT)
        return error_input(error, "its format is %lld, and this version reads only %d", format,
                           RESULT_FORMAT);
    result->scenario = copy_text(json_object_get(document, "scenario"), arena);
    result->mode = copy_text(json_object_get(document, "mode"), arena);
    result->error = copy_text(json_object_get(document, "error"), arena);
    result->seed = (uint64_t)json_integer_value(json_object_get(document, "seed"));
    if (format != RESULT_FORMAT || !result->scenario || !json_is_object(checks) ||
        !read_verdict(document, &result->verdict))
        return error_input(error, "this is not the result of a run");
    const char *name;
    json_object_foreach (checks, name, check) {
        struct judged_check *judged = ARRAY_ADD(&arena->allocator, &result->checks);
        judged->name = memory_copy_text(&arena->allocator, name);
        if (!read_check(judged, check, arena))
            return error_input(error, "a check has no verdict");
    }
    read_nodes(result, json_object_get(document, "nodes"), arena);
    result_read_figures(result, document, arena);
    return true;
}

static bool load_result(struct result *result, const char *directory, struct arena *arena,
                        struct error *error)
{
    struct stat status;
    if (stat(directory, &status) != 0)
        return error_input(error, "%s: %s", directory, strerror(errno));
    const char *path = path_join(arena, directory, "result.json");
    if (access(path, F_OK) != 0)
        return error_input(error,
                           "%s: this is not the directory of a finished run: it has no result.json",
                           directory);
    json_t *document = result_load_json(path, error);
    if (!document)
        return false;
    bool ok = read_result(result, document, arena, error) || error_wrap(error, "%s", path);
    json_decref(document);
    return ok;
}

bool recorded_run_load(struct recorded_run *run, struct history *history, const char *directory,
                       struct arena *arena, struct error *error)
{
    struct result *result = arena_new(arena, 1, sizeof *result);
    if (!load_result(result, directory, arena, error) || !history_load(history, directory, error))
        return false;
    bool ok = true;
    if (result->verdict != VERDICT_UNKNOWN && !history_last_capture(history, CAPTURE_FINAL))
        ok = error_input(error, "%s/history.jsonl: it is cut short: the final state is missing",
                         directory);
    else if (access(path_join(arena, directory, "measurements.jsonl"), F_OK) == 0)
        ok = measurements_load(&result->measurements, directory, arena, error);
    else
        measurements_from_history(&result->measurements, history, arena);
    if (ok && recorded_run_adopt(run, directory, result, history, arena, error)) {
        result->protocol = run->topology.protocol;
        return true;
    }
    history_free(history);
    return false;
}
