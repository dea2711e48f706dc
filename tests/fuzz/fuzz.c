#include "tests/fuzz/fuzz.h"

#include <ctype.h>
#include <fcntl.h>
#include <glob.h>
#include <string.h>

#include "base/system/file.h"
#include "base/text.h"

const struct fuzz_target *const fuzz_targets[FUZZ_TARGET_COUNT] = {
    &frames_target,    &folder_target, &chunk_target,     &cache_target,
    &scenarios_target, &traces_target, &histories_target, &nets_target,
};

bool fuzz_run(const struct fuzz_target *target, struct bytes input, struct scratch *scratch)
{
    struct scratch own = {.root = scratch->root};
    arena_init(&own.arena, NULL);
    bool is_taken = target->run(input, &own);
    arena_clear(&own.arena);
    return is_taken;
}

void seeds_add(struct seeds *seeds, struct bytes seed)
{
    struct allocator *allocator = &seeds->scratch->arena.allocator;
    *ARRAY_ADD(allocator, seeds) =
        bytes_of(memory_copy(allocator, seed.data, seed.size), seed.size);
}

static size_t add_matches(struct seeds *seeds, const char *pattern)
{
    glob_t found = {0};
    glob(arena_printf(&seeds->scratch->arena, SOURCE_DIR "/%s", pattern), GLOB_BRACE, NULL, &found);
    size_t count = found.gl_pathc;
    for (size_t i = 0; i < count; i++)
        seeds_add(seeds, fuzz_read(seeds->scratch, found.gl_pathv[i]));
    globfree(&found);
    return count;
}

void seeds_add_files(struct seeds *seeds, const char *pattern)
{
    assert_true(add_matches(seeds, pattern) > 0);
}

struct seeds fuzz_seeds(const struct fuzz_target *target, struct scratch *scratch)
{
    struct seeds seeds = {.scratch = scratch};
    if (target->sow)
        target->sow(&seeds);
    add_matches(&seeds, arena_printf(&scratch->arena, "tests/fuzz/seeds/%s/*", target->name));
    return seeds;
}

const char *fuzz_write(struct scratch *scratch, const char *name, struct bytes content)
{
    const char *path = scratch_path(scratch, "%s", name);
    int file = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0644);
    assert_int_equal(descriptor_write(file, content), 0);
    assert_true(file >= 0);
    descriptor_close(&file);
    return path;
}

struct bytes fuzz_read(struct scratch *scratch, const char *path)
{
    struct buffer content = {.allocator = &scratch->arena.allocator};
    struct error error;
    assert_ok(file_read(path, &content, &error), &error);
    return bytes_of(buffer_text(&content), content.size);
}

FILE *fuzz_sink(void)
{
    static FILE *sink;
    if (!sink)
        sink = fopen("/dev/null", "we");
    assert_non_null(sink);
    return sink;
}

static const char *fault_of(const struct error *error, const char *path,
                            const char *const *of_whole_file)
{
    const char *name = strstr(error->message, path);
    if (error->kind != ERROR_INPUT)
        return "is no input error";
    if (!text_is_printable(error->message))
        return "is not printable";
    if (!name)
        return "does not name the file";
    for (; of_whole_file && *of_whole_file; of_whole_file++) {
        if (strstr(error->message, *of_whole_file))
            return NULL;
    }
    const char *colon = strchr(name + strlen(path), ':');
    return colon && isdigit((unsigned char)colon[1]) ? NULL : "names no line";
}

bool fuzz_refused(const struct error *error, const char *path, const char *const *of_whole_file)
{
    const char *fault = fault_of(error, path, of_whole_file);
    if (fault)
        fail_msg("this refusal %s: %s", fault, error->message);
    return false;
}

void fuzz_assert_same(struct bytes first, struct bytes second, const char *promise)
{
    if (bytes_compare(first, second) == 0)
        return;
    fprintf(stderr, "--- first\n%.*s\n--- second\n%.*s\n", (int)first.size,
            first.size ? (const char *)first.data : "", (int)second.size,
            second.size ? (const char *)second.data : "");
    fail_msg("it does not hold that %s", promise);
}
