/* Gives each fuzz target its seeds, its corpus and the inputs that once found a fault. */
#include <glob.h>
#include <string.h>

#include "tests/fuzz/fuzz.h"

struct replay {
    const struct fuzz_target *target;
    struct scratch *scratch;
    const char *input; /* the one that is running */
};

static int set_up(void **state)
{
    struct replay *replay = *state;
    replay->scratch = scratch_new();
    return 0;
}

static int tear_down(void **state)
{
    struct replay *replay = *state;
    if (replay->input)
        fprintf(stderr, "%s failed on %s\n", replay->target->name, replay->input);
    scratch_free(replay->scratch);
    return 0;
}

static size_t replay_files(struct replay *replay, const char *folder)
{
    struct arena *arena = &replay->scratch->arena;
    glob_t found = {0};
    glob(arena_printf(arena, SOURCE_DIR "/tests/fuzz/%s/%s/*", folder, replay->target->name), 0,
         NULL, &found);
    size_t count = found.gl_pathc;
    for (size_t i = 0; i < count; i++) {
        replay->input = arena_printf(arena, "%s", found.gl_pathv[i]);
        fuzz_run(replay->target, fuzz_read(replay->scratch, replay->input), replay->scratch);
    }
    globfree(&found);
    return count;
}

/* A seed that is refused would leave the fuzzer at the door. */
static void takes_its_seeds_and_survives_its_corpus(void **state)
{
    struct replay *replay = *state;
    struct seeds seeds = fuzz_seeds(replay->target, replay->scratch);
    assert_true(seeds.count > 0);
    for (size_t i = 0; i < seeds.count; i++) {
        replay->input = arena_printf(&replay->scratch->arena, "its seed %03zu", i);
        assert_true(fuzz_run(replay->target, seeds.items[i], replay->scratch));
    }
    replay_files(replay, "found");
    assert_true(replay_files(replay, "corpus") > 0);
    replay->input = NULL;
}

int main(void)
{
    struct replay replays[FUZZ_TARGET_COUNT];
    struct CMUnitTest tests[FUZZ_TARGET_COUNT];
    for (size_t i = 0; i < FUZZ_TARGET_COUNT; i++) {
        replays[i] = (struct replay){fuzz_targets[i]};
        tests[i] =
            (struct CMUnitTest){fuzz_targets[i]->name, takes_its_seeds_and_survives_its_corpus,
                                set_up, tear_down, &replays[i]};
    }
    return cmocka_run_group_tests(tests, NULL, NULL);
}
