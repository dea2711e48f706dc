#include "harness/folder/explore/vocabulary.h"

#include <inttypes.h>
#include <limits.h>
#include <string.h>

#include "base/text.h"
#include "base/yaml/access.h"
#include "harness/explore/exploration.h"
#include "harness/scenario/step_form.h"

static const char *const verb_names[VERB_COUNT] = {
    [VERB_CREATE] = "create",
    [VERB_MKDIR] = "mkdir",
    [VERB_UPDATE] = "update",
    [VERB_MOVE] = "move",
    [VERB_RENAME] = "rename",
    [VERB_DELETE] = "delete",
    [VERB_MOVE_OUT] = "move-out",
    [VERB_MOVE_IN] = "move-in",
    [VERB_READ_JOURNAL] = "read-journal",
    [VERB_SYNC] = "sync",
    [VERB_SYNC_PATH] = "sync-path",
    [VERB_BROKEN_SYNC] = "broken-sync",
    [VERB_GC] = "gc",
    [VERB_CRASH] = "crash",
    [VERB_CRASH_IN_SYNC] = "crash-in-sync",
};

#define USUAL_VERBS                                                                                \
    (1u << VERB_CREATE | 1u << VERB_MKDIR | 1u << VERB_UPDATE | 1u << VERB_RENAME |                \
     1u << VERB_DELETE | 1u << VERB_SYNC | 1u << VERB_SYNC_PATH)

static const struct form *build_simulate(const struct protocol *protocol, struct arena *arena)
{
    return step_arguments_form(STEP_SIMULATE, protocol, arena);
}

static const struct key section_keys[] = {
    KEY("directories", LIST_OF(&form_text), "their names; by default, those of the set-up"),
    KEY("files", LIST_OF(&form_text), "their names; by default, those of the set-up"),
    KEY("actions",
        FORM(LIST, .item = FORM(WORD, .words = verb_names, .word_count = VERB_COUNT), .least = 1),
        "what the search combines"),
    KEY("nodes", &form_nodes, "where files are changed; by default, everywhere"),
    KEY("nesting", &form_count, "the most names in a path"),
    KEY("changes", &form_count, "the most file operations in one sequence"),
    KEY("crash_points", &form_count,
        "how many points of a sync crash-in-sync tries; 16 by default"),
    KEY("loop_length", &form_count, "the most syncs in a hunt for a loop; 24 by default"),
    KEY("simulate", BUILT_BY(build_simulate), "a simulate step to go before the set-up"),
    SEARCH_MUST_FAIL_KEY,
    {0},
};

const struct form vocabulary_form = {FORM_MAP, .keys = section_keys};

static bool parse_verbs(struct vocabulary *vocabulary, const struct yaml *list, struct error *error)
{
    if (!list)
        return true;
    if (!yaml_expect(list, YAML_LIST, "actions", error))
        return false;
    vocabulary->verbs = 0;
    ARRAY_EACH (item, list) {
        size_t verb = 0;
        if (!yaml_as_choice(item->value, verb_names, VERB_COUNT, "action", &verb, error))
            return false;
        vocabulary->verbs |= 1u << verb;
    }
    return vocabulary->verbs || position_error(list->position, error, "actions must not be empty");
}

static bool knows(const struct vocabulary *vocabulary, struct bytes name)
{
    for (size_t i = 0; i < vocabulary->name_count; i++)
        if (bytes_compare(bytes_of_text(vocabulary->names[i]), name) == 0)
            return true;
    return false;
}

static bool add_name(struct vocabulary *vocabulary, const char *name, struct position at,
                     struct error *error)
{
    if (vocabulary->name_count == VOCABULARY_MAX_NAMES)
        return position_error(at, error,
                              "explore takes at most %d names: list fewer under its "
                              "'directories' and 'files'",
                              VOCABULARY_MAX_NAMES);
    vocabulary->names[vocabulary->name_count++] = name;
    return true;
}

static bool parse_names(struct vocabulary *vocabulary, const struct yaml *list, const char *what,
                        struct error *error)
{
    if (!yaml_expect(list, YAML_LIST, what, error))
        return false;
    ARRAY_EACH (item, list) {
        struct position at = item->value->position;
        const char *name = "";
        if (!yaml_as_text(item->value, &name, error))
            return false;
        if (!*name || strchr(name, '/') || !strcmp(name, ".") || !strcmp(name, "..") ||
            strlen(name) > NAME_MAX || path_is_own(name))
            return position_error(at, error,
                                  "each of %s must be one name that a user's file may "
                                  "have, with no slash",
                                  what);
        if (knows(vocabulary, bytes_of_text(name)))
            return position_error(at, error, "this name is listed twice");
        if (!add_name(vocabulary, name, at, error))
            return false;
    }
    return true;
}

/* Takes the names of the directories, or of the files, that the set-up makes. */
static bool borrow_names(struct vocabulary *vocabulary, const struct step_list *steps,
                         bool of_directories, struct arena *arena, struct error *error)
{
    ARRAY_EACH (step, steps) {
        if (step->kind != STEP_WRITE && step->kind != STEP_MKDIR)
            continue;
        for (const char *rest = step->operation.path; *rest; rest += *rest == '/') {
            struct bytes name = bytes_of(rest, strcspn(rest, "/"));
            rest += name.size;
            bool is_directory = *rest || step->kind == STEP_MKDIR;
            if (is_directory == of_directories && !knows(vocabulary, name) &&
                !add_name(vocabulary, memory_copy(&arena->allocator, name.data, name.size),
                          step->position, error))
                return false;
        }
    }
    return true;
}

static bool gather_names(struct vocabulary *vocabulary, const struct scenario *scenario,
                         struct arena *arena, struct error *error)
{
    const struct yaml *directories = yaml_get(scenario->explore, "directories");
    const struct yaml *files = yaml_get(scenario->explore, "files");
    if (!(directories ? parse_names(vocabulary, directories, "directories", error)
                      : borrow_names(vocabulary, &scenario->steps, true, arena, error)))
        return false;
    vocabulary->directory_count = vocabulary->name_count;
    if (!(files ? parse_names(vocabulary, files, "files", error)
                : borrow_names(vocabulary, &scenario->steps, false, arena, error)))
        return false;
    if (vocabulary->name_count)
        return true;
    if (directories || files)
        return position_error((files ? files : directories)->position, error,
                              "explore needs a name under 'directories' or 'files'");
    vocabulary->names[vocabulary->name_count++] = "d";
    vocabulary->names[vocabulary->name_count++] = "f";
    vocabulary->directory_count = 1;
    return true;
}

static bool parse_machines(struct vocabulary *vocabulary, const struct yaml *section,
                           struct arena *arena, struct error *error)
{
    struct yaml *traits = yaml_get(section, "simulate");
    if (!traits)
        return true;
    struct yaml *step = yaml_new(arena, YAML_MAP);
    yaml_put(arena, step, "simulate", traits);
    step->position = step->items[0].key->position = traits->position;
    return step_parse(&vocabulary->machines, step,
                      &(struct step_context){vocabulary->topology, ".", arena}, error);
}

bool vocabulary_parse(struct vocabulary *vocabulary, const struct scenario *scenario,
                      struct arena *arena, struct error *error)
{
    const struct yaml *section = scenario->explore;
    *vocabulary = (struct vocabulary){
        .topology = &scenario->topology,
        .verbs = USUAL_VERBS,
        .most_changes = UINT64_MAX,
        .crash_points = 16,
        .loop_length = 24,
    };
    if ((section && section->kind != YAML_NOTHING &&
         !key_table_check(section, "explore", section_keys, error)) ||
        !parse_verbs(vocabulary, yaml_get(section, "actions"), error) ||
        !parse_machines(vocabulary, section, arena, error) ||
        !gather_names(vocabulary, scenario, arena, error))
        return false;
    bool has_files = vocabulary->name_count > vocabulary->directory_count;
    vocabulary->nesting = MIN(vocabulary->directory_count + has_files, VOCABULARY_MAX_NESTING);
    return node_list_parse(yaml_get(section, "nodes"), &scenario->topology, &vocabulary->users,
                           arena, error) &&
           exploration_parse_bound(section, "nesting", 1, VOCABULARY_MAX_NESTING,
                                   &vocabulary->nesting, error) &&
           exploration_parse_bound(section, "changes", 0, 64, &vocabulary->most_changes, error) &&
           exploration_parse_bound(section, "crash_points", 1, 255, &vocabulary->crash_points,
                                   error) &&
           exploration_parse_bound(section, "loop_length", 0, 64, &vocabulary->loop_length, error);
}

static void describe_names(struct buffer *to, const char *what, const char *const *names,
                           size_t count)
{
    for (size_t i = 0; i < count; i++) {
        buffer_append_text(to, i ? ", " : what);
        text_escape(to, bytes_of_text(names[i]));
    }
}

void vocabulary_describe(const struct vocabulary *vocabulary, struct buffer *to)
{
    size_t node_count = vocabulary->topology->node_count;
    buffer_printf(to, "%zu node%s", node_count, node_count == 1 ? "" : "s");
    describe_names(to, "; directories ", vocabulary->names, vocabulary->directory_count);
    describe_names(to, "; files ", vocabulary->names + vocabulary->directory_count,
                   vocabulary->name_count - vocabulary->directory_count);
    buffer_printf(to, "; nesting %" PRIu64, vocabulary->nesting);
    const char *joint = "; actions ";
    for (enum verb verb = 0; verb < VERB_COUNT; verb++) {
        if (vocabulary_has(vocabulary, verb)) {
            buffer_printf(to, "%s%s", joint, verb_names[verb]);
            joint = ", ";
        }
    }
    if (vocabulary_has(vocabulary, VERB_CRASH_IN_SYNC))
        buffer_printf(to, " (at %" PRIu64 " points)", vocabulary->crash_points);
    if (vocabulary->most_changes != UINT64_MAX)
        buffer_printf(to, "; at most %" PRIu64 " changes", vocabulary->most_changes);
    for (size_t i = 0; i < vocabulary->users.count; i++)
        buffer_printf(to, "%s%s", i ? ", " : "; changes only on ",
                      vocabulary->topology->names[vocabulary->users.items[i]]);
}
