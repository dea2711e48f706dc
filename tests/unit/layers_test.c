/* Holds the #include graph against the layers that the CMakeLists.txt files declare. The linker
 * cannot: a program links all the static libraries, and a header needs none. */
#include <fts.h>
#include <string.h>

#include "base/array.h"
#include "base/system/file.h"
#include "tests/support/scratch.h"

/* A folder may use its own and those before it. */
static const char *const top_folders[] = {"base/",  "proto/",   "node/",
                                          "fault/", "harness/", "tests/"};

struct layer {
    const char *folder, *name; /* the folder ends with a slash */
    ARRAY(const char *) uses;
    bool is_reached;
};

struct design {
    struct arena *arena;
    ARRAY(struct layer) layers;
    struct buffer faults;
    size_t include_count;
};

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

/* COUNT_OF(top_folders) for a path that is not the project's. */
static size_t height_of(const char *path)
{
    size_t height = 0;
    while (height < COUNT_OF(top_folders) && !starts_with(path, top_folders[height]))
        height++;
    return height;
}

/* Each line is a folder, its layer's name, and what that links. */
static void read_layers(struct design *design, const char *table)
{
    struct allocator *allocator = &design->arena->allocator;
    char *rest = memory_copy_text(allocator, table);
    for (char *line; (line = strsep(&rest, "\n")) && *line;) {
        struct layer *layer = ARRAY_ADD(allocator, &design->layers);
        *layer = (struct layer){arena_printf(design->arena, "%s/", strsep(&line, " "))};
        layer->name = strsep(&line, " ");
        while (line)
            *ARRAY_ADD(allocator, &layer->uses) = strsep(&line, " ");
    }
}

static struct layer *layer_of(const struct design *design, const char *path)
{
    struct layer *nearest = NULL;
    ARRAY_EACH (layer, &design->layers) {
        if (starts_with(path, layer->folder) &&
            (!nearest || strlen(layer->folder) > strlen(nearest->folder)))
            nearest = layer;
    }
    return nearest;
}

static void mark_used(struct design *design, const struct layer *user)
{
    ARRAY_EACH (name, &user->uses) {
        ARRAY_EACH (layer, &design->layers) {
            if (layer->is_reached || strcmp(layer->name, *name) != 0)
                continue;
            layer->is_reached = true;
            mark_used(design, layer);
        }
    }
}

/* Marks just what it uses, directly or not. */
static void reach_from(struct design *design, const struct layer *user)
{
    ARRAY_EACH (layer, &design->layers)
        layer->is_reached = false;
    mark_used(design, user);
}

static void judge_links(struct design *design, const struct layer *user)
{
    reach_from(design, user);
    if (user->is_reached)
        buffer_printf(&design->faults, "%s is in a cycle\n", user->folder);
    ARRAY_EACH (layer, &design->layers) {
        if (layer->is_reached && height_of(layer->folder) > height_of(user->folder))
            buffer_printf(&design->faults, "%s links %s, which is above it\n", user->folder,
                          layer->folder);
    }
}

static void judge_file(struct design *design, const char *path, char *text)
{
    const struct layer *own = layer_of(design, path);
    if (!own) {
        buffer_printf(&design->faults, "%s is in no layer\n", path);
        return;
    }
    reach_from(design, own);
    for (char *line; (line = strsep(&text, "\n"));) {
        if (!starts_with(line, "#include "))
            continue;
        strsep(&line, "\"<");
        const char *header = line ? strsep(&line, "\">") : "";
        if (height_of(header) == COUNT_OF(top_folders) && !strstr(header, "../"))
            continue;
        design->include_count++;
        const struct layer *used = strstr(header, "../") ? NULL : layer_of(design, header);
        if (!used || (used != own && !used->is_reached))
            buffer_printf(&design->faults, "%s includes %s, which %sCMakeLists.txt does not link\n",
                          path, header, own->folder);
    }
}

static void judge_folder(struct design *design, const char *root, const char *folder)
{
    char *paths[] = {arena_printf(design->arena, "%s/%.*s", root, (int)strlen(folder) - 1, folder),
                     NULL};
    FTS *walk = fts_open(paths, FTS_PHYSICAL | FTS_NOCHDIR, NULL);
    assert_non_null(walk);
    for (FTSENT *found; (found = fts_read(walk));) {
        const char *ending = strrchr(found->fts_name, '.');
        if (found->fts_info != FTS_F || !ending ||
            (strcmp(ending, ".c") != 0 && strcmp(ending, ".h") != 0))
            continue;
        struct buffer text = {0};
        struct error error;
        assert_ok(file_read(found->fts_path, &text, &error), &error);
        judge_file(design, found->fts_path + strlen(root) + 1, buffer_text(&text));
        buffer_free(&text);
    }
    fts_close(walk);
}

static struct design judge(struct scratch *scratch, const char *root, const char *table)
{
    struct design design = {&scratch->arena, .faults.allocator = &scratch->arena.allocator};
    read_layers(&design, table);
    ARRAY_EACH (layer, &design.layers)
        judge_links(&design, layer);
    for (size_t i = 0; i + 1 < COUNT_OF(top_folders); i++) /* tests may use anything */
        judge_folder(&design, root, top_folders[i]);
    return design;
}

static void no_folder_depends_on_one_above_it(void **state)
{
    struct scratch *scratch = *state;
    struct buffer table = {.allocator = &scratch->arena.allocator};
    struct error error;
    assert_ok(file_read(BINARY_DIR "/layers.txt", &table, &error), &error);
    struct design design = judge(scratch, SOURCE_DIR, buffer_text(&table));
    assert_string_equal(buffer_text(&design.faults), "");
    assert_true(design.include_count > 1000);
}

#define LAYERS "base base m\nnode/a a base\nnode/a/b b a\nharness/c c b\n"

static void each_wrong_dependency_is_named(void **state)
{
    static const struct {
        const char *table, *path, *line, *faults;
    } cases[] = {
        {LAYERS, "harness/c/deep/x.c", "#include \"base/x.h\"", ""},
        {LAYERS, "node/a/x.h", "#include \"harness/c/x.h\"",
         "node/a/x.h includes harness/c/x.h, which node/a/CMakeLists.txt does not link\n"},
        {LAYERS, "node/a/x.c", "#include <node/a/b/x.h>",
         "node/a/x.c includes node/a/b/x.h, which node/a/CMakeLists.txt does not link\n"},
        {LAYERS, "base/x.c", "#include \"../node/a/x.h\"",
         "base/x.c includes ../node/a/x.h, which base/CMakeLists.txt does not link\n"},
        {LAYERS, "base/x.c", "#include \"tests/x.h\"",
         "base/x.c includes tests/x.h, which base/CMakeLists.txt does not link\n"},
        {LAYERS, "node/x.h", "", "node/x.h is in no layer\n"},
        {"node/a a b\nnode/b b a\n", "node/a/x.c", "",
         "node/a/ is in a cycle\nnode/b/ is in a cycle\n"},
        {"node/a a c\nharness/c c\n", "node/a/x.c", "",
         "node/a/ links harness/c/, which is above it\n"},
    };
    struct scratch *scratch = *state;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        scratch_write(scratch, arena_printf(&scratch->arena, "%zu/%s", i, cases[i].path),
                      cases[i].line);
        struct design design = judge(scratch, scratch_path(scratch, "%zu", i), cases[i].table);
        assert_string_equal(buffer_text(&design.faults), cases[i].faults);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(no_folder_depends_on_one_above_it),
        scratch_test(each_wrong_dependency_is_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
