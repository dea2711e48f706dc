/* `replibed schema`, as an independent validator reads it, agrees with the parser. */
#include <jansson.h>
#include <string.h>

#include "base/array.h"
#include "base/yaml/tree.h"
#include "harness/protocol/protocol.h"
#include "tests/support/shell.h"
#include "tests/support/shipped.h"

#define FOLDER "topology: {nodes: [a, b]}\n"
#define CHUNK "topology: {protocol: chunk, nodes: 3}\n"
#define CACHE_NODES "protocol: cache, buses: [[a, c], [c, d]], nodes: {a: {role: actor}, "
#define CACHE "topology: {" CACHE_NODES "c: , d: {role: storage}}}\n"
#define CACHE_WITH(setting) TOPOLOGY(CACHE_NODES "c: {" setting "}, d: {role: storage}}")
#define TOPOLOGY(keys) "topology: {" keys "}\nsteps: []"
#define STEP(step) "steps:\n  - " step

static const char *const right[] = {
    FOLDER STEP("sleep: 1 Hour 30min"),
    FOLDER STEP("sleep: 0"),
    FOLDER STEP("sleep: 20 \xc2\xb5s"),
    FOLDER STEP("clock: {node: a, offset: -1.5h}"),
    FOLDER STEP("write: {node: a, path: ./d/..f, text: true, may_fail: Yes}"),
    FOLDER STEP("write: {node: a, path: 12, size: 4 kib}"),
    FOLDER STEP("chmod: {node: a, path: f, mode: 0o644}"),
    FOLDER STEP("corrupt: {node: a, database: true}"),
    FOLDER STEP("heal:"),
    FOLDER STEP("converge: 5s"),
    FOLDER STEP("parallel: [[heal, {gc: [a, b]}], {cut: [a, b]}]"),
    FOLDER STEP("workload: {operations: 1, mix: write, size: {lognormal: [1KiB, 0.5, 1MiB]}}"),
    FOLDER "explore:",
    FOLDER "steps: []\nmodes: sim\nchecks: levels-off",
    TOPOLOGY("nodes: {1: , 2: {unprivileged: true}}, link: {bandwidth: 10 Mbps, loss: 2%}"),
    TOPOLOGY("protocol: syncthing, nodes: 2, tool: {settings: {maxConflicts: -1}}"),
    CACHE_WITH("message_cost: auto, event_cost: 7"),
    "topology: " SOURCE_DIR "/topologies/chunk.yaml\n" STEP("read: {node: c1, path: f, size: 1}"),
};

static const char *const wrong[] = {
    "steps: []",
    FOLDER,
    FOLDER "steps: []\nnmae: x",
    FOLDER "steps: []\nformat: 2",
    FOLDER "steps: []\nmodes: [simulator]",
    FOLDER "steps: []\nchecks: [placement]",
    FOLDER "explore: {actions: [timer]}",
    FOLDER "explore: {simulate: {lags: 1s}}",
    CHUNK "explore: {reach: [change-pending]}",
    TOPOLOGY("protocol: folders, nodes: 2"),
    TOPOLOGY("shape: ring"),
    TOPOLOGY("nodes: 0"),
    TOPOLOGY("nodes: [a b]"),
    TOPOLOGY("nodes: 2, shape: circle"),
    TOPOLOGY("nodes: 2, edges: [[n1]]"),
    TOPOLOGY("nodes: 2, tool: {}"),
    TOPOLOGY("nodes: 2, options: {copies: 2}"),
    TOPOLOGY("nodes: 2, options: {gc: never}"),
    TOPOLOGY("nodes: 2, link: {latency: 20}"),
    TOPOLOGY("nodes: 2, link: {latency: {normal: [1s]}}"),
    TOPOLOGY("nodes: 2, link: {bandwidth: 10M}"),
    TOPOLOGY("nodes: 2, link: {loss: 2}"),
    TOPOLOGY("nodes: 2, link: {from: n1}"),
    TOPOLOGY("protocol: chunk, nodes: 3, shape: ring"),
    TOPOLOGY("protocol: chunk, nodes: 3, options: {copies: 0}"),
    TOPOLOGY("protocol: rsync, nodes: 2, tool: {pull: [cp]}"),
    TOPOLOGY("protocol: command, nodes: 2, tool: {pull: cp}"),
    TOPOLOGY("protocol: syncthing, nodes: 2, tool: {settings: {order: best}}"),
    CACHE_WITH("policy: newest"),
    CACHE_WITH("capacity: auto"),
    FOLDER STEP("converged"),
    FOLDER STEP("kill"),
    FOLDER STEP("cut"),
    FOLDER STEP("{kill: a, start: a}"),
    FOLDER STEP("sleep: 1 fortnight"),
    FOLDER STEP("write: {node: a, text: x}"),
    FOLDER STEP("write: {node: a, path: /f, text: x}"),
    FOLDER STEP("write: {node: a, path: d/../f, text: x}"),
    FOLDER STEP("write: {node: a, path: f, size: 4K}"),
    FOLDER STEP("write: {node: a, path: f, text: x, wait: false}"),
    FOLDER STEP("chmod: {node: a, path: f, mode: rwx}"),
    FOLDER STEP("corrupt: {node: a, database: melt}"),
    FOLDER STEP("nemesis: {duration: 1s, faults: [flood]}"),
    FOLDER STEP("workload: {operations: 1, size: {normal: [1, 2]}}"),
    FOLDER STEP("repeat: {times: 2, steps: [{parallel: [{sleep: soon}]}]}"),
    FOLDER STEP("actor: {node: a, kind: random}"),
    CHUNK STEP("mkdir: {node: c1, path: d}"),
    CHUNK STEP("expect: {kept: x}"),
    CHUNK STEP("attrition: {node: c1, duration: 1s}"),
    CACHE STEP("workload: {operations: 1, mix: [append]}"),
    CACHE STEP("actor: {node: a, kind: random, expect: {hits: {about: 3}}}"),
    CACHE STEP("actor: {node: a, kind: serial, script: [{write: {key: k}}]}"),
    "topology: " SOURCE_DIR "/topologies/chunk.yaml\n" STEP("explode"),
};

/* As an editor sees it if every scalar is in quotes, or if none is. */
static json_t *to_json(const struct yaml *node, bool is_quoted)
{
    if (node->kind == YAML_NOTHING)
        return json_null();
    if (node->kind == YAML_TEXT) {
        json_t *plain = is_quoted ? NULL : json_loads(node->text, JSON_DECODE_ANY, NULL);
        if (json_is_number(plain) || json_is_boolean(plain))
            return plain;
        json_decref(plain);
        json_t *text = json_stringn(node->text, node->size);
        return text ? text : json_string("binary");
    }
    json_t *all = node->kind == YAML_MAP ? json_object() : json_array();
    ARRAY_EACH (item, node) {
        if (item->key)
            json_object_set_new(all, item->key->text, to_json(item->value, is_quoted));
        else
            json_array_append_new(all, to_json(item->value, is_quoted));
    }
    return all;
}

static void convert(struct scratch *scratch, const char *path, const char *name, bool is_quoted)
{
    struct error error;
    const struct yaml *root = yaml_load_file(&scratch->arena, path, &error);
    assert_ok(root, &error);
    json_t *document = to_json(root, is_quoted);
    const char *to = scratch_path(scratch, "%s.%s.json", name, is_quoted ? "quoted" : "plain");
    assert_int_equal(json_dump_file(document, to, 0), 0);
    json_decref(document);
}

/* Judges every JSON file. Each that is valid has a line with "[SUCCESS]" and its name. */
static const char *validate(struct scratch *scratch, int status)
{
    if (!shell_succeeds(scratch, "command -v jsonschema"))
        skip();
    return shell_status(scratch, status,
                        "replibed schema >schema\n"
                        "exec jsonschema --output pretty $(printf -- '-i %%s ' *.json) schema")
        .out;
}

static void shipped_scenarios_and_starters_are_valid(void **state)
{
    struct scratch *scratch = *state;
    glob_t paths = shipped_scenarios();
    size_t count = paths.gl_pathc;
    for (size_t i = 0; i < count; i++) {
        const char *path = paths.gl_pathv[i];
        convert(scratch, path, arena_printf(&scratch->arena, "%zu-%s", i, strrchr(path, '/') + 1),
                false);
    }
    globfree(&paths);
    for (size_t i = 0; protocol_at(i); i++) {
        const char *name = protocol_at(i)->core->name;
        if (!protocol_at(i)->starter)
            continue;
        shell(scratch, "replibed init %s.yaml --protocol %s", name, name);
        convert(scratch, scratch_path(scratch, "%s.yaml", name), name, false);
        count++;
    }
    assert_int_equal(test_count(validate(scratch, 0), "[SUCCESS]"), count);
}

static void write_case(struct scratch *scratch, size_t index, const char *text, bool is_right)
{
    const char *name = arena_printf(&scratch->arena, "case-%zu", index);
    const char *path = scratch_write(scratch, name, text);
    convert(scratch, path, name, false);
    if (is_right)
        convert(scratch, path, name, true);
    shell_status(scratch, is_right ? 0 : 2, "cat %s; exec replibed validate %s", name, name);
}

static void both_accept_every_spelling(void **state)
{
    for (size_t i = 0; i < COUNT_OF(right); i++)
        write_case(*state, i, right[i], true);
    assert_int_equal(test_count(validate(*state, 0), "[SUCCESS]"), 2 * COUNT_OF(right));
}

static void both_refuse_mistakes(void **state)
{
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        write_case(*state, i, wrong[i], false);
    write_case(*state, COUNT_OF(wrong), right[0], true); /* so the validator is seen to work */
    const char *accepted = validate(*state, 1);
    if (test_count(accepted, "[SUCCESS]") != 2)
        fail_msg("%s", accepted);
}

static size_t count_described_keys(json_t *schema)
{
    size_t count = 0, index;
    const char *name;
    json_t *part;
    if (json_is_false(json_object_get(schema, "additionalProperties"))) {
        json_object_foreach (json_object_get(schema, "properties"), name, part) {
            if (!json_string_length(json_object_get(part, "description")))
                fail_msg("the key %s has no description", name);
            count++;
        }
    }
    json_object_foreach (schema, name, part)
        count += count_described_keys(part);
    json_array_foreach (schema, index, part)
        count += count_described_keys(part);
    return count;
}

static void every_key_is_described(void **state)
{
    json_t *schema = json_loads(shell(*state, "replibed schema").out, 0, NULL);
    assert_true(count_described_keys(schema) > 300);
    json_decref(schema);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(shipped_scenarios_and_starters_are_valid),
        scratch_test(both_accept_every_spelling),
        scratch_test(both_refuse_mistakes),
        scratch_test(every_key_is_described),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
