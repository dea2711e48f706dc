/* Scenarios, topologies and a node's configuration, which are told apart by their keys. */
#include <string.h>

#include "base/yaml/write.h"
#include "harness/explore/exploration.h"
#include "node/daemon/config.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/text_mutation.h"
#include "tests/support/shipped.h"

/* Whether it might have the parser read a file that is not in the scratch directory. */
static bool names_outer_file(const struct yaml *node)
{
    static const char *const keys[] = {"topology", "file", "from", "keys", "import"};
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        const struct yaml *path = yaml_get(node, keys[i]);
        if (path && (path->text[0] == '/' || strstr(path->text, "..")))
            return true;
    }
    for (size_t i = 0; i < node->count; i++) {
        if (names_outer_file(node->items[i].value))
            return true;
    }
    return false;
}

static struct bytes written(const struct scenario *scenario, struct arena *arena)
{
    struct buffer text = {.allocator = &arena->allocator};
    scenario_write(&text, scenario);
    return buffer_bytes(&text);
}

static bool take_scenario(const char *path, struct bytes input, struct arena *arena,
                          struct error *error)
{
    struct scenario scenario, again;
    if (!scenario_parse(&scenario, path, input, NULL, arena, error))
        return false;
    struct bytes first = written(&scenario, arena);
    if (!scenario_parse(&again, path, first, NULL, arena, error))
        fail_msg("%.*s\nis refused: %s", (int)first.size, first.data, error->message);
    fuzz_assert_same(first, written(&again, arena), "a scenario loads back as it was written");
    return !scenario.explore || exploration_new(&scenario, arena, error);
}

static struct bytes text_of(const struct yaml *root, struct arena *arena)
{
    struct buffer text = {.allocator = &arena->allocator};
    yaml_write(&text, root);
    return buffer_bytes(&text);
}

static bool take_topology(const struct yaml *root, struct arena *arena, struct error *error)
{
    struct topology topology, again;
    if (!topology_parse(&topology, root, NULL, arena, error))
        return false;
    const struct yaml *first = topology_to_yaml(&topology, arena);
    assert_ok(topology_parse(&again, first, NULL, arena, error), error);
    fuzz_assert_same(text_of(first, arena), text_of(topology_to_yaml(&again, arena), arena),
                     "a topology loads back as it was written");
    return true;
}

static bool take_config(const char *path, struct arena *arena, struct error *error)
{
    struct node_config config;
    if (!node_config_load(path, arena, &config, error))
        return false;
    assert_true(config.core.member < config.core.member_count);
    assert_string_equal(config.core.members[config.core.member], config.core.name);
    return true;
}

static bool run(struct bytes input, struct scratch *scratch)
{
    struct arena *arena = &scratch->arena;
    struct error error;
    const char *path = fuzz_write(scratch, "input.yaml", input);
    const struct yaml *root = yaml_load(arena, path, input, &error);
    if (root && names_outer_file(root))
        return false;
    bool is_taken = root && (yaml_get(root, "tls")     ? take_config(path, arena, &error)
                             : yaml_get(root, "nodes") ? take_topology(root, arena, &error)
                                                       : take_scenario(path, input, arena, &error));
    return is_taken || fuzz_refused(&error, scratch->root, NULL);
}

/* Each shipped scenario as it is, or resolved if it names its topology's file. */
static void sow(struct seeds *seeds)
{
    struct arena *arena = &seeds->scratch->arena;
    glob_t shipped = shipped_scenarios();
    for (size_t i = 0; i < shipped.gl_pathc; i++) {
        struct scenario scenario;
        struct error error;
        const char *path = shipped.gl_pathv[i];
        struct bytes text = fuzz_read(seeds->scratch, path);
        if (names_outer_file(yaml_load(arena, path, text, &error))) {
            assert_ok(scenario_load(&scenario, path, NULL, arena, &error), &error);
            text = written(&scenario, arena);
        }
        if (!names_outer_file(yaml_load(arena, path, text, &error)))
            seeds_add(seeds, text);
    }
    globfree(&shipped);
    seeds_add_files(seeds, "topologies/{,cache/}*.yaml");
}

const struct fuzz_target scenarios_target = {"scenarios", run, sow, text_mutate};
