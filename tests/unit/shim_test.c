/* The disk shim by itself. This program runs itself under it, as a puppet that plays a script. */
#include <fcntl.h>
#include <lmdb.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/system/clock.h"
#include "base/system/file.h"
#include "base/system/tree.h"
#include "fault/disk/change.h"
#include "fault/disk/shimmed_disk.h"
#include "tests/support/puppet.h"
#include "tests/support/shell.h"
#include "tests/support/unprivileged.h"

#define NODE BINARY_DIR "/replibed-node"
#define SHIM BINARY_DIR "/" SHIM_FILE_NAME

/* Under sanitizers a process takes far longer to start, so that build tries one seed of a story. */
#ifdef __SANITIZE_ADDRESS__
#define SEEKS_EVERY_OUTCOME false
#define FEWEST_SEEDS 1
#else
#define SEEKS_EVERY_OUTCOME true
#define FEWEST_SEEDS 4
#endif
#define MOST_SEEDS 400

/* A node's directory, whose folder is the working directory. */
struct stage {
    struct scratch *scratch;
    struct shimmed_disk *disk;
};

static struct stage stage_open(struct scratch *scratch, uint64_t seed, const char *flushed)
{
    struct error error;
    const char *home = scratch_path(scratch, "a");
    assert_ok(tree_remove(home, &error) &&
                  file_make_directories(scratch_path(scratch, "a/folder"), &error) &&
                  file_make_directories(scratch_path(scratch, "a/db"), &error),
              &error);
    assert_int_equal(chdir(scratch_path(scratch, "a/folder")), 0);
    puppet_play(flushed);
    struct stage stage = {scratch, shimmed_disk_open(home, NODE, seed, 0, &error)};
    assert_ok(stage.disk, &error);
    return stage;
}

/* The process is killed at the end of the script, unless a trap ends it first. */
static void play(struct stage *stage, const char *script)
{
    struct error error;
    struct process process = {0};
    struct process_config config = {.arguments = (const char *[]){"/proc/self/exe", script, NULL},
                                    .environment = shimmed_disk_prepare(stage->disk),
                                    .unprivileged = true};
    assert_ok(process_start(&process, &config, &error), &error);
    assert_true(process_has_ended(&process, 300 * SECOND));
    assert_ok(shimmed_disk_confirm(stage->disk, process.pid, &error), &error);
    process_kill(&process);
    assert_true(process_was_killed(&process));
}

static void set_fault(struct stage *stage, struct disk_fault fault)
{
    struct error error;
    assert_ok(shimmed_disk_set(stage->disk, &fault, &error), &error);
}

static struct disk_reading reading_of(struct stage *stage)
{
    struct error error;
    struct disk_reading reading;
    assert_ok(shimmed_disk_read(stage->disk, &reading, &error), &error);
    return reading;
}

/* Closes the stage, and describes the folder. */
static const char *finish(struct stage *stage)
{
    struct buffer text = {.allocator = &stage->scratch->arena.allocator};
    shimmed_disk_close(stage->disk);
    puppet_describe(".", &text);
    return buffer_text(&text);
}

static const char *cut_power(struct stage *stage)
{
    struct error error;
    assert_ok(shimmed_disk_cut_power(stage->disk, &error), &error);
    return finish(stage);
}

/* A script's parts between bars are played by one process after another. */
static const char *outcome_of(struct scratch *scratch, uint64_t seed, const char *flushed,
                              const char *script)
{
    struct stage stage = stage_open(scratch, seed, flushed);
    for (char *rest = arena_printf(&scratch->arena, "%s", script), *part;
         (part = strsep(&rest, "|"));)
        play(&stage, part);
    return cut_power(&stage);
}

struct story {
    const char *flushed, *script;
    const char *outcomes[16]; /* each comes of some seed, and nothing else does */
};

static void tell(struct scratch *scratch, const struct story *story)
{
    size_t count = 0;
    while (story->outcomes[count])
        count++;
    unsigned unseen = (1U << count) - 1;
    for (uint64_t seed = 0; (SEEKS_EVERY_OUTCOME && unseen) || seed < FEWEST_SEEDS; seed++) {
        if (seed == MOST_SEEDS)
            fail_msg("'%s' never gave '%s'", story->script, story->outcomes[__builtin_ctz(unseen)]);
        const char *outcome = outcome_of(scratch, seed, story->flushed, story->script);
        unsigned matches = 0;
        for (size_t i = 0; i < count; i++)
            matches |= (unsigned)!strcmp(outcome, story->outcomes[i]) << i;
        if (!matches)
            fail_msg("'%s' gave '%s', with seed %ju", story->script, outcome, (uintmax_t)seed);
        unseen &= ~matches;
    }
}

#define TELL(scratch, stories)                                                                     \
    for (size_t i = 0; i < COUNT_OF(stories); i++)                                                 \
    tell(scratch, &(stories)[i])

static void content_is_lost_unless_it_was_flushed(void **state)
{
    static const struct story stories[] = {
        {"put f old", "write f new 0", {"f=old", "f=new"}},
        {"put f old", "append f er", {"f=old", "f=older", "f=old00"}},
        {"put f old", "write f new 0; sync-range f; fsync .", {"f=old", "f=new"}},
        {"put f old", "put f n", {"f=old", "f=", "f=0", "f=n"}},
        {"put f old", "truncate f 1", {"f=old", "f=o"}},
        {"put f old", "allocate f 4", {"f=old", "f=old0"}},
        {"put f old", "punch f", {"f=old", "f=00d"}},
        {"put f old; put g new", "copy f g", {"f=old g=new", "f=new g=new"}},
        {"put f old", "write f new 0; fsync f", {"f=new"}},
        {"put f old", "append f er; fdatasync f", {"f=older"}},
        {"put f old", "put f new; put g x; syncfs .", {"f=new g=x"}},
        {"put f old", "dsync-write f er 3", {"f=older"}},
        {"put f old", "write f new 0; dsync-write f N 0", {"f=New"}},
        {"put f old", "write f one 0; fsync f; write f two 0", {"f=one", "f=two"}},
        {"put f old", "write f one 0 | read f", {"f=old", "f=one"}},
        {"put f old", "write f one 0 | fsync f", {"f=one"}},
    };
    TELL(*state, stories);
}

static void names_are_lost_unless_their_directory_was_flushed(void **state)
{
    static const struct story stories[] = {
        {"", "put f new; fsync f", {"", "f=new"}},
        {"", "put f new; fsync .", {"f=", "f=000", "f=new"}},
        {"", "unnamed f new; fsync .", {"f=", "f=000", "f=new"}},
        {"put f old", "save f new", {"f=new"}},
        {"put f old", "put t new; rename t f; fsync .", {"f=", "f=000", "f=new"}},
        {"put f old; put t new", "rename t f; fsync f", {"f=old t=new", "f=new"}},
        {"put f x; mkdir d", "remove f; fsync d", {"d/ f=x", "d/"}},
        {"put f x; mkdir d", "rename f g; rename g d/h; fsync d", {"d/ d/h=x"}},
        {"put f x; mkdir d", "remove f; mkdir d/e; fsync d", {"d/ d/e/ f=x", "d/ d/e/"}},
        {"", "mkdir d; mkdir d/e; fsync d", {"d/ d/e/"}},
        {"put f x", "chmod f 600; fdatasync f", {"f=x", "f=x:600"}},
        {"put f x", "chmod f 600; touch f 5; fsync f", {"f=x:600@5"}},
        {"put f x", "remove f | mkdir d", {"f=x", "", "d/"}},
        {"mkdir d; put d/f x", "ENOTEMPTY remove d; ENOENT remove g; EEXIST mkdir d", {"d/ d/f=x"}},
    };
    TELL(*state, stories);
}

/* With no flush at all, a cut leaves the folder as it was after some number of the commands. */
static void names_go_back_in_order(void **state)
{
    struct scratch *scratch = *state;
    const char *flushed = "put f 1; put g 2; mkdir d; put d/h 3; mkdir e; mkdir k; touch f 7";
    const char *commands[] = {"exchange f d", "rename g f/h", "touch d 9",  "symlink f/l x",
                              "link d e/n",   "remove f/h",   "remove f/l", "rename e f",
                              "chmod f 555",  "chmod k 500",  "remove k",   "chmod d 400"};
    struct story story = {flushed, ""};
    for (size_t i = 0; i <= COUNT_OF(commands); i++) {
        struct stage stage = stage_open(scratch, 0, flushed);
        puppet_play(story.script);
        story.outcomes[i] = finish(&stage);
        if (i < COUNT_OF(commands))
            story.script = arena_printf(&scratch->arena, "%s%s;", story.script, commands[i]);
    }
    tell(scratch, &story);
}

static void what_a_user_did_stays(void **state)
{
    static const struct story stories[] = {
        {"put f old", "write f new 0; user append f er", {"f=newer"}},
        {"put f old", "write f new 0; user append f er; write f N 0", {"f=newer", "f=Newer"}},
        {"put t new", "rename t f; user append f er", {"f=newer"}},
        {"put f old", "remove f; user put f mine", {"f=mine"}},
        {"put t new; put f old", "rename t f; user remove f", {""}},
        {"put t x", "rename t f; user put t mine", {"f=x t=mine"}},
        {"mkdir t; mkdir t/e", "rename t d; user put d/e/f mine", {"d/ d/e/ d/e/f=mine"}},
        {"", "mkdir d; user put d/f mine", {"d/ d/f=mine"}},
        {"mkdir d; put d/f x", "remove d/f; user rename d e", {"e/"}},
        {"mkdir d; mkdir d/e", "mkdir d/e/n; user rename d c", {"c/ c/e/", "c/ c/e/ c/e/n/"}},
        {"put f old; put g x", "write f new 0; user append g y", {"f=old g=xy", "f=new g=xy"}},
    };
    TELL(*state, stories);
}

static void what_comes_back_is_the_same_inode(void **state)
{
    for (uint64_t seed = 0;; seed++) {
        assert_true(seed < MOST_SEEDS);
        struct sighting file = {0}, directory = {0}, again = {0};
        struct stage stage = stage_open(*state, seed, "mkdir d; put d/f x");
        assert_true(sighting_take(AT_FDCWD, "d/f", &file) &&
                    sighting_take(AT_FDCWD, "d", &directory));
        play(&stage, "remove d/f; remove d");
        if (strcmp(cut_power(&stage), "d/ d/f=x") != 0)
            continue;
        assert_true(sighting_take(AT_FDCWD, "d/f", &again) && file_ids_equal(again.id, file.id));
        assert_int_equal(again.links, 1);
        assert_true(sighting_take(AT_FDCWD, "d", &again) && file_ids_equal(again.id, directory.id));
        return;
    }
}

static void writes_tear_at_sectors(void **state)
{
    bool was_torn = false, was_short = false;
    for (uint64_t seed = 0; !was_torn || !was_short; seed++) {
        assert_true(seed < MOST_SEEDS);
        const char *content = outcome_of(*state, seed, "fill f a 8192", "fill f b 16384") + 2;
        size_t size = strlen(content);
        assert_in_range(size, 8192, 16384);
        /* A sector holds a start of the new bytes, which ends where one of the writes did. */
        for (size_t at = 0; at < size; at++) {
            assert_true(content[at] == 'b' || content[at] == (at < 8192 ? 'a' : '0'));
            if (at > 0 && (content[at] == 'b') != (content[at - 1] == 'b'))
                assert_true(at % 512 == 0 || (at % 1000 == 0 && content[at] != 'b'));
        }
        was_torn |= strstr(content, "ab") != NULL;
        was_short |= size > 8192 && size < 16384;
        if (strstr(content, "ab")) /* the seed decides */
            assert_string_equal(outcome_of(*state, seed, "fill f a 8192", "fill f b 16384") + 2,
                                content);
    }
}

/* -1 if the database does not open. Reads only its meta pages, as the rest may be torn. */
static long count_keys(void)
{
    MDB_env *env;
    MDB_stat counts;
    assert_int_equal(mdb_env_create(&env), 0);
    bool opens = !mdb_env_open(env, "../db", MDB_RDONLY, 0) && !mdb_env_stat(env, &counts);
    mdb_env_close(env);
    return opens ? (long)counts.ms_entries : -1;
}

static void lmdb_loses_commits_only_without_its_flushes(void **state)
{
    for (uint64_t seed = 0, losses = 0; !losses || seed < FEWEST_SEEDS; seed++) {
        assert_true(seed < MOST_SEEDS);
        outcome_of(*state, seed, "lmdb ../db sync 1", "lmdb ../db sync 4");
        assert_int_equal(count_keys(), 4);
        outcome_of(*state, seed, "lmdb ../db sync 1", "lmdb ../db nosync 4");
        losses += count_keys() < 4;
    }
}

static void faults_fail_what_they_should_and_nothing_outside(void **state)
{
    struct stage stage = stage_open(*state, 0, "put f old; put g x; put h y; mkdir d");
    set_fault(&stage, (struct disk_fault){DISK_FULL});
    play(&stage, "ENOSPC append f er; ENOSPC put n x; ENOSPC mkdir n; ENOSPC symlink n x;"
                 "ENOSPC link f n; ENOSPC unnamed n x; ENOSPC allocate f 9; ENOSPC save f x;"
                 "ENOSPC lmdb ../db sync 1; EEXIST mkdir d; write f new 0; fsync f; remove g;"
                 "remove d; rename h i; put ../node.log x; user put u mine");
    set_fault(&stage, (struct disk_fault){DISK_EIO});
    play(&stage,
         "EIO write f x 0; EIO put f x; EIO read f; EIO list .; EIO fsync f; EIO syncfs .;"
         "EIO remove f; EIO rename f g; EIO chmod f 600; EIO touch f 1; EIO mkdir n;"
         "put ../db/lock.mdb x; fsync ../db/lock.mdb; save ../node.log y; read ../node.log");
    set_fault(&stage, (struct disk_fault){DISK_SLOW, 50 * MILLISECOND});
    int64_t began_ns = clock_steady_ns();
    play(&stage, "fsync f; syncfs .");
    assert_true(clock_steady_ns() - began_ns >= 100 * MILLISECOND);
    assert_string_equal(finish(&stage), "f=new i=y u=mine");
}

static void a_failed_flush_makes_nothing_durable(void **state)
{
    for (uint64_t seed = 0;; seed++) {
        assert_true(seed < MOST_SEEDS);
        struct stage stage = stage_open(*state, seed, "put f old");
        set_fault(&stage, (struct disk_fault){.trap = TRAP_EIO, .trap_at = 2});
        play(&stage, "write f new 0; EIO fsync f; EIO syncfs .");
        assert_false(shimmed_disk_was_trapped(stage.disk));
        if (strcmp(cut_power(&stage), "f=old") == 0)
            return;
    }
}

static void a_trap_takes_the_place_of_the_nth_call(void **state)
{
    const char *left[] = {"", "f=", "f=x", "f=x", "g=x"};
    for (size_t at = 1; at <= COUNT_OF(left); at++) {
        struct stage stage = stage_open(*state, 0, "");
        set_fault(&stage, (struct disk_fault){.trap = TRAP_KILL, .trap_at = at});
        play(&stage, "put ../node.log x; put f x; read f; fsync f; rename f g");
        assert_int_equal(shimmed_disk_was_trapped(stage.disk), at <= 4);
        assert_int_equal(reading_of(&stage).has_sprung, at <= 4);
        assert_int_equal(reading_of(&stage).writes, MIN(at, 4));
        assert_string_equal(finish(&stage), left[at - 1]);
    }
}

static void threads_share_the_undo_log(void **state)
{
    struct stage stage = stage_open(*state, 1, "mkdir 0; mkdir 1");
    play(&stage, "threads - - 20; fsync .");
    assert_int_equal(reading_of(&stage).writes, 2 * (20 * 5 - 1) + 1);
    shell(*state, "test -z \"$(ls a/disk/kept)\"");
    assert_string_equal(cut_power(&stage), "0/ 0/f=x 1/ 1/f=x");
}

/* One change that is never flushed must neither be forgotten, nor keep the others on record. */
static void the_undo_log_stays_small(void **state)
{
    struct scratch *scratch = *state;
    struct buffer script = {.allocator = &scratch->arena.allocator};
    buffer_append_text(&script, "rename f g; append g er; fsync g;");
    for (int i = 0; i < 20; i++)
        buffer_append_text(&script,
                           "truncate ../db/big 1000000; truncate ../db/big 0; fsync ../db/big;");
    for (uint64_t seed = 0;; seed++) {
        assert_true(seed < MOST_SEEDS);
        struct stage stage = stage_open(scratch, seed, "put f old; put ../db/big x");
        play(&stage, buffer_text(&script));
        shell(scratch, "test $(cat a/disk/journal? | wc -c) -lt 6000000");
        if (strcmp(cut_power(&stage), "f=older") == 0)
            return;
    }
}

static void a_fault_that_cannot_be_injected_is_an_error(void **state)
{
    struct error error;
    struct stage stage = stage_open(*state, 0, "put f old");
    play(&stage, "map f");
    assert_false(shimmed_disk_cut_power(stage.disk, &error));
    assert_contains(error.message, "could not record a change");
    shimmed_disk_prepare(stage.disk);
    assert_false(shimmed_disk_confirm(stage.disk, getpid(), &error));
    assert_contains(error.message, "did not load");
    finish(&stage);

    const char *home = scratch_path(*state, "a"), *program = scratch_write(*state, "o p/bin/n", "");
    assert_null(shimmed_disk_open(home, program, 0, 0, &error));
    assert_contains(error.message, "o p/bin/../lib/replibed");
    shell(*state, "mkdir -p 'o p/lib/replibed'; cp " SHIM " 'o p/lib/replibed'");
    assert_ok(stage.disk = shimmed_disk_open(home, program, 0, 0, &error), &error);
    play(&stage, "");
    finish(&stage);

    shell(*state, "cp -r 'o p' o:p");
    assert_null(shimmed_disk_open(home, scratch_path(*state, "o:p/bin/n"), 0, 0, &error));
    assert_contains(error.message, "cannot preload");
    shell(*state, "ln -s .. a/conflicts");
    assert_null(shimmed_disk_open(home, program, 0, 0, &error));
    assert_contains(error.message, "conflicts: it is a link");
}

/* The C library's ways to change a file or flush it, as a pattern. LMDB's msync is for writable
 * maps, which the shim notices at mmap. A stream needs one of the opens here to reach a file. */
#define CHANGING_CALLS                                                                             \
    "(__)?(f?open|freopen|openat|openat2|open_by_handle_at|creat|tmpfile|mko?stemps?|mkdtemp|"     \
    "p?writev?|pwritev2|pwritev64v2|v?dprintf|aio_[a-z]+|lio_listio|io_[a-z_]+|sendfile|splice|"   \
    "copy_file_range|f?truncate|(posix_)?fallocate|mmap|f?(data)?sync|syncfs|sync_file_range|"     \
    "(mkdir|mkfifo|x?mknod|link|symlink|unlink|rename)(at)?|renameat2|rmdir|remove|"               \
    "[fl]?ch(mod|own)(at)?|[fl]?utime(s|ns)?(at)?|[fl]?(set|remove)xattr|system|popen)"            \
    "(64)?(_2|_chk)?"

static const char *uncovered_in(struct scratch *scratch, const char *files)
{
    return shell(scratch,
                 "names() { nm -D --without-symbol-versions --format=just-symbols \"$@\"; }\n"
                 "names --defined-only " SHIM " >covered; names --undefined-only %s >imported\n"
                 "grep -qx fdatasync covered; grep -qx mdb_txn_commit imported\n"
                 "grep -xE '" CHANGING_CALLS "' imported | grep -vxFf covered | sort -u | xargs",
                 files)
        .out;
}

static void every_call_that_changes_the_disk_is_covered(void **state)
{
    const char *lmdb = "$(ldd " NODE " | awk '/liblmdb/ { print $3 }')";
    struct scratch *scratch = *state;
    assert_string_equal(uncovered_in(scratch, arena_printf(&scratch->arena, NODE " %s", lmdb)),
                        "\n");
    assert_contains(uncovered_in(scratch, NODE " /bin/chown"), "fchownat");
    /* A raw system call would pass the shim by. This one only ever opens a directory. */
    assert_string_equal(shell(scratch, "cd " SOURCE_DIR "; grep -rhoE '\\b(SYS|__NR)_[a-z0-9_]+' "
                                       "base node proto | sort -u | xargs")
                            .out,
                        "SYS_openat2\n");
}

int main(int count, char **arguments)
{
    umask(022);
    if (count == 2) {
        puppet_play(arguments[1]);
        raise(SIGKILL);
    }
    unprivileged_from_now_on();
    const struct CMUnitTest tests[] = {
        scratch_test(content_is_lost_unless_it_was_flushed),
        scratch_test(names_are_lost_unless_their_directory_was_flushed),
        scratch_test(names_go_back_in_order),
        scratch_test(what_a_user_did_stays),
        scratch_test(what_comes_back_is_the_same_inode),
        scratch_test(writes_tear_at_sectors),
        scratch_test(lmdb_loses_commits_only_without_its_flushes),
        scratch_test(faults_fail_what_they_should_and_nothing_outside),
        scratch_test(a_failed_flush_makes_nothing_durable),
        scratch_test(a_trap_takes_the_place_of_the_nth_call),
        scratch_test(threads_share_the_undo_log),
        scratch_test(the_undo_log_stays_small),
        scratch_test(a_fault_that_cannot_be_injected_is_an_error),
        scratch_test(every_call_that_changes_the_disk_is_covered),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
