/* From the command line to the points of the grid. */
#include "harness/sweep/sweep.h"

#include <string.h>

#include "base/system/input.h"
#include "base/text.h"

static size_t value_length(const char *text)
{
    size_t length = 0, depth = 0;
    for (char quote = 0; text[length]; length++) {
        char letter = text[length];
        if (quote && letter != quote)
            continue;
        if (quote)
            quote = 0;
        else if (strchr("'\"", letter) && (length == 0 || strchr("[{, ", text[length - 1])))
            quote = letter;
        else if (strchr("[{", letter))
            depth++;
        else if (strchr("]}", letter))
            depth -= depth > 0;
        else if (letter == ',' && depth == 0)
            break;
    }
    return length;
}

static const char *trimmed(struct arena *arena, const char *text, size_t length)
{
    size_t start = MIN(strspn(text, " "), length);
    while (length > start && text[length - 1] == ' ')
        length--;
    return memory_copy(&arena->allocator, text + start, length - start);
}

static bool add_values(struct sweep *sweep, struct sweep_axis *axis, const char *text,
                       struct error *error)
{
    for (const char *at = text;; at++) {
        size_t length = value_length(at);
        const char *value = trimmed(sweep->arena, at, length);
        if (!*value)
            return error_input(error, "--vary %s: a value is empty", axis->path);
        ARRAY_EACH (earlier, &axis->values) {
            if (strcmp(*earlier, value) == 0)
                return error_input(error, "--vary %s: %s is given twice", axis->path, value);
        }
        *ARRAY_ADD(&sweep->arena->allocator, &axis->values) = value;
        at += length;
        if (!*at)
            return true;
    }
}

bool sweep_add_axis(struct sweep *sweep, const char *text, struct error *error)
{
    if (!text_is_printable(text))
        return error_input(error, "--vary takes printable text; escape other bytes as YAML does");
    const char *equals = strchr(text, '=');
    const char *path = trimmed(sweep->arena, text, equals ? (size_t)(equals - text) : 0);
    if (!equals || !*path)
        return error_input(error, "--vary %s: write PATH=V1,V2, as in link.latency=10ms,50ms",
                           text);
    ARRAY_EACH (axis, &sweep->axes) {
        if (strcmp(axis->path, path) == 0)
            return error_input(error, "--vary %s is given twice; list its values in one", path);
    }
    struct sweep_axis *axis = ARRAY_ADD(&sweep->arena->allocator, &sweep->axes);
    axis->path = path;
    return add_values(sweep, axis, equals + 1, error);
}

static bool add_point(struct sweep *sweep, const char *scenario_path, struct bytes source,
                      const struct overrides *fixed, struct error *error)
{
    struct arena *arena = sweep->arena;
    size_t rest = sweep->points.count, count = sweep->axes.count;
    struct sweep_point *point = ARRAY_ADD(&arena->allocator, &sweep->points);
    point->values = arena_new(arena, count, sizeof *point->values);
    point->runs = arena_new(arena, sweep->run_count, sizeof *point->runs);
    for (size_t i = count; i-- > 0; rest /= sweep->axes.items[i].values.count)
        point->values[i] =
            sweep->axes.items[i].values.items[rest % sweep->axes.items[i].values.count];

    struct overrides overrides = *fixed;
    const char **assignments =
        arena_new(arena, fixed->assignment_count + count, sizeof *assignments);
    for (size_t i = 0; i < fixed->assignment_count; i++)
        assignments[i] = fixed->assignments[i];
    struct buffer label = {.allocator = &arena->allocator};
    for (size_t i = 0; i < count; i++) {
        const char *path = sweep->axes.items[i].path;
        if (fixed->protocol && strcmp(path, "protocol") == 0)
            return error_input(error, "--protocol would undo --vary protocol");
        const char *assignment = arena_printf(arena, "%s=%s", path, point->values[i]);
        assignments[overrides.assignment_count++] = assignment;
        buffer_printf(&label, "%s%s", i ? " " : "", assignment);
    }
    overrides.assignments = assignments;
    overrides.varied_count = count;
    point->label = buffer_text(&label);
    return scenario_parse(&point->scenario, scenario_path, source, &overrides, arena, error);
}

bool sweep_lay_out(struct sweep *sweep, const char *scenario_path, const struct overrides *fixed,
                   struct error *error)
{
    size_t count = 1;
    ARRAY_EACH (axis, &sweep->axes)
        count = MIN(count * axis->values.count, SWEEP_MOST_POINTS + 1);
    if (count > SWEEP_MOST_POINTS || sweep->run_count > SWEEP_MOST_RUNS / count)
        return error_input(error, "a sweep has at most %d combinations, and %d runs in all",
                           SWEEP_MOST_POINTS, SWEEP_MOST_RUNS);
    struct buffer source = {.allocator = &sweep->arena->allocator}; /* once, as it may be a pipe */
    if (!input_read(scenario_path, YAML_MAX_BYTES, &source, error))
        return false;
    while (sweep->points.count < count) {
        if (!add_point(sweep, scenario_path, buffer_bytes(&source), fixed, error))
            return false;
    }
    ARRAY_EACH (point, &sweep->points)
        metrics_add_usual(&sweep->metrics, point->scenario.topology.core->has_folder);
    return true;
}

json_t *sweep_plan(const struct sweep *sweep)
{
    json_t *vary = json_array();
    ARRAY_EACH (axis, &sweep->axes) {
        json_t *values = json_array();
        ARRAY_EACH (value, &axis->values)
            json_array_append_new(values, json_string(*value));
        json_array_append_new(vary, json_pack("{ss so}", "path", axis->path, "values", values));
    }
    struct digester digester;
    digester_init(&digester);
    ARRAY_EACH (point, &sweep->points) {
        struct buffer text = {0};
        scenario_write(&text, &point->scenario);
        digester_add(&digester, buffer_bytes(&text));
        buffer_free(&text);
    }
    struct digest digest = digester_finish(&digester);
    char digits[2 * DIGEST_BYTES + 1];
    text_hex(digits, bytes_of(digest.bytes, DIGEST_BYTES));
    return json_pack("{si ss ss sI so ss}", "format", 1, "scenario",
                     sweep->points.items[0].scenario.name, "mode", sweep->mode, "first_seed",
                     (json_int_t)sweep->first_seed, "vary", vary, "scenarios_sha256", digits);
}
