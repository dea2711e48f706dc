#include "harness/report/result_json.h"

#include <math.h>
#include <string.h>

#include "base/encoding.h"
#include "base/system/input.h"
#include "base/text.h"
#include "harness/report/measurements_json.h"

#define MOST_DOCUMENT_BYTES (1024 * MIB)

json_t *result_json_text(const char *text)
{
    json_t *string = json_string(text);
    if (string)
        return string;
    struct buffer escaped = {0};
    text_escape(&escaped, bytes_of_text(text));
    string = json_string(buffer_text(&escaped));
    buffer_free(&escaped);
    return string;
}

static void add_suspect(json_t *check, const struct suspect *suspect)
{
    if (suspect->path) {
        struct buffer path = {0};
        text_escape(&path, bytes_of_text(suspect->path));
        json_object_set_new(check, "path", json_string(buffer_text(&path)));
        buffer_free(&path);
    }
    if (suspect->nodes[0])
        json_object_set_new(check, "nodes",
                            json_pack("[s s*]", suspect->nodes[0], suspect->nodes[1]));
}

static json_t *checks_to_json(const struct result *result)
{
    json_t *checks = json_object();
    ARRAY_EACH (check, &result->checks) {
        json_t *object = json_pack("{ssso}", "verdict", verdict_name(check->verdict), "detail",
                                   result_json_text(check->detail ? check->detail : ""));
        if (check->must_fail)
            json_object_set_new(object, "expect_fail", json_true());
        if (check->drawing)
            json_object_set_new(object, "drawing", json_string(check->drawing));
        add_suspect(object, &check->suspect);
        json_object_set_new(checks, check->name, object);
    }
    return checks;
}

json_t *result_nodes_to_json(const struct result *result)
{
    json_t *nodes = json_object();
    ARRAY_EACH (node, &result->nodes) {
        json_t *figures = json_object();
        ARRAY_EACH (figure, node)
            json_object_set_new(figures, figure->name, json_integer((json_int_t)figure->value));
        json_object_set_new(nodes, node->name, figures);
    }
    return nodes;
}

static void add_own_figure(json_t *object, const char *name, double value)
{
    for (const char *dot; (dot = strchr(name, '.')); name = dot + 1) {
        size_t size = (size_t)(dot - name);
        if (!json_is_object(json_object_getn(object, name, size)))
            json_object_setn_new(object, name, size, json_object());
        object = json_object_getn(object, name, size);
    }
    bool is_whole = value == round(value) && fabs(value) < 0x1p53;
    json_object_set_new(object, name,
                        is_whole ? json_integer((json_int_t)value) : json_real(value));
}

json_t *result_to_json(const struct result *result)
{
    json_t *document =
        json_pack("{si so ss* sI ss so* so so so}", "format", RESULT_FORMAT, "scenario",
                  result_json_text(result->scenario), "mode", result->mode, "seed",
                  (json_int_t)result->seed, "verdict", verdict_name(result->verdict), "error",
                  result->error ? result_json_text(result->error) : NULL, "seconds",
                  json_of_duration((double)result->duration_ns, SECOND), "checks",
                  checks_to_json(result), "nodes", result_nodes_to_json(result));
    measurements_add_json(document, &result->measurements, result_has_folder(result));
    if (result->tool)
        json_object_set_new(document, "tool", json_loads(result->tool, 0, NULL));
    if (result->figures.count == 0)
        return document;
    json_t *own = json_object();
    ARRAY_EACH (figure, &result->figures)
        add_own_figure(own, figure->name, figure->value);
    json_object_set_new(document, result->protocol->core->name, own);
    return document;
}

static void read_figures(struct result *result, json_t *object, const char *prefix,
                         struct arena *arena)
{
    const char *key;
    json_t *value;
    json_object_foreach (object, key, value) {
        const char *name = arena_printf(arena, "%s%s%s", prefix, *prefix ? "." : "", key);
        if (json_is_number(value) && text_is_printable(name))
            result_add_figure(result, name, json_number_value(value), arena);
        else
            read_figures(result, value, name, arena);
    }
}

void result_read_figures(struct result *result, json_t *document, struct arena *arena)
{
    for (size_t i = 0; protocol_at(i); i++)
        read_figures(result, json_object_get(document, protocol_at(i)->core->name), "", arena);
}

static bool ends_with(const char *text, const char *end)
{
    return strlen(text) >= strlen(end) && strcmp(text + strlen(text) - strlen(end), end) == 0;
}

enum unit result_figure_unit(const char *name, double *scale)
{
    *scale = ends_with(name, "_ms") ? MILLISECOND : 1;
    return ends_with(name, "_ms")      ? UNIT_NANOSECONDS
           : ends_with(name, "_bytes") ? UNIT_BYTES
                                       : UNIT_NUMBER;
}

static int append(const char *text, size_t size, void *to)
{
    buffer_append(to, text, size);
    return 0;
}

json_t *result_load_json(const char *path, struct error *error)
{
    struct buffer raw = {0}, text = {0};
    json_t *document = NULL;
    if (input_read(path, MOST_DOCUMENT_BYTES, &raw, error)) {
        json_error_t fault;
        encoding_normalise(&text, buffer_bytes(&raw));
        document = json_loadb(buffer_text(&text), text.size, 0, &fault);
        if (!document)
            error_input(error, "%s:%d:%d: it cannot be read as JSON", path, MAX(fault.line, 1),
                        MAX(fault.column, 1));
    }
    buffer_free(&raw);
    buffer_free(&text);
    return document;
}

void result_format_json(struct buffer *to, const json_t *document)
{
    json_dump_callback(document, append, to, JSON_INDENT(2) | JSON_REAL_PRECISION(15));
    buffer_append_text(to, "\n");
}
