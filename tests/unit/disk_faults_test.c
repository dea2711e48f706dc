/* The simulator's power cut, on the disk alone; and the steps `disk` and `power-cut` in runs. */
#include <string.h>

#include "harness/cluster/sim/disk_files.h"
#include "tests/support/rehearsal.h"

#define SEEDS 200
#define FILE_BYTES 2000
#define AT(name) (&(struct file_place){AREA_FOLDER, "", 0, name})

struct bench {
    struct disk disk;
    struct fuse fuse;
    struct files *files; /* the node's view */
    struct inode *root;
    struct random random;
    int64_t clock_ns;
};

static void bench_open(struct bench *bench, uint64_t seed)
{
    *bench = (struct bench){.random = random_seeded(seed, 0), .clock_ns = SECOND};
    disk_init(&bench->disk, NULL, &(struct disk_settings){.stamp_grain_ns = 1}, &bench->clock_ns);
    bench->disk.unflushed.is_tracked = true;
    bench->root = bench->disk.trees[TREE_FOLDER];
    bench->files = disk_files_open(&bench->disk, &bench->fuse);
    assert_int_equal(bench->files->flush(bench->files), 0);
}

static void cut_power(struct bench *bench)
{
    disk_files_close(bench->files);
    unflushed_cut_power(&bench->disk, &bench->random);
}

static struct inode *find(const struct inode *directory, const char *name)
{
    return directory ? disk_find(directory, bytes_of_text(name)) : NULL;
}

/* As a user does it. */
static struct inode *add_file(struct bench *bench, struct inode *directory, const char *name,
                              uint8_t filler)
{
    uint8_t data[FILE_BYTES];
    memset(data, filler, sizeof data);
    struct inode *file =
        disk_create(&bench->disk, directory, bytes_of_text(name), FILE_REGULAR, 0644);
    disk_write(&bench->disk, file, 0, bytes_of(data, sizeof data));
    return file;
}

enum fate {
    ABSENT,
    EMPTY,
    SHORT,
    HOLED,
    WHOLE,
    FATE_COUNT,
};

static enum fate fate_of(const struct inode *file)
{
    if (!file || !file->content.size)
        return file ? EMPTY : ABSENT;
    assert_int_equal(file->stat.size, file->content.size);
    if (file->content.size < FILE_BYTES)
        return SHORT;
    return memchr(file->content.data, 0, FILE_BYTES) ? HOLED : WHOLE;
}

static void a_file_that_was_not_flushed_meets_every_fate(void **state)
{
    bool seen[FATE_COUNT] = {0}, reordered = false, lost_mode = false;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct bench bench;
        bench_open(&bench, seed);
        add_file(&bench, bench.root, "first", 1);
        disk_set_mode(&bench.disk, add_file(&bench, bench.root, "second", 2), 0600);
        cut_power(&bench);
        const struct inode *first = find(bench.root, "first"), *second = find(bench.root, "second");
        seen[fate_of(first)] = true;
        reordered |= second && !first;
        lost_mode |= second && second->stat.mode == 0644;
        disk_free(&bench.disk);
    }
    for (enum fate fate = 0; fate < FATE_COUNT; fate++)
        assert_true(seen[fate]);
    assert_true(reordered && lost_mode);
}

static void a_flush_covers_what_was_adopted_and_no_more(void **state)
{
    bool lost_data = false, lost_name = false;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct bench bench;
        bench_open(&bench, seed);
        add_file(&bench, bench.root, "adopted", 1);
        add_file(&bench, bench.root, "beside", 2);
        add_file(&bench,
                 disk_create(&bench.disk, bench.root, bytes_of_text("d"), FILE_DIRECTORY, 0755),
                 "below", 3);
        bench.files->adopt(bench.files, AT("adopted"));
        assert_int_equal(bench.files->flush(bench.files), 0);
        cut_power(&bench);
        assert_int_equal(fate_of(find(bench.root, "adopted")), WHOLE);
        assert_non_null(find(bench.root, "beside"));
        lost_data |= fate_of(find(bench.root, "beside")) != WHOLE;
        lost_name |= !find(find(bench.root, "d"), "below");
        disk_free(&bench.disk);
    }
    assert_true(lost_data && lost_name);
}

static void a_rename_over_a_file_is_whole_or_absent(void **state)
{
    bool seen[2] = {0};
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct bench bench;
        bench_open(&bench, seed);
        struct inode *old = add_file(&bench, bench.root, "f", 1);
        struct inode *new = add_file(&bench, bench.root, "f.tmp", 2);
        unflushed_flush_all(&bench.disk);
        disk_move(&bench.disk, new, bench.root, "f");
        cut_power(&bench);
        bool is_undone = find(bench.root, "f.tmp") != NULL;
        assert_ptr_equal(find(bench.root, "f"), is_undone ? old : new);
        assert_int_equal(fate_of(find(bench.root, "f")), WHOLE);
        seen[is_undone] = true;
        disk_free(&bench.disk);
    }
    assert_true(seen[false] && seen[true]);
}

static struct inode *draw_inode(struct bench *bench, struct inode *from)
{
    while (from->entries.count && random_below(&bench->random, 3))
        from = from->entries.items[random_below(&bench->random, from->entries.count)].inode;
    return from;
}

static void change_a_name(struct bench *bench)
{
    struct disk *disk = &bench->disk;
    struct inode *inode = draw_inode(bench, bench->root), *place = draw_inode(bench, bench->root);
    const char name[] = {(char)('a' + random_below(&bench->random, 3)), '\0'};
    struct inode *there = find(place, name);
    uint64_t choice = random_below(&bench->random, 8);
    if (choice == 0 && inode->parent) {
        disk_remove(disk, inode);
    } else if (choice == 1) {
        unflushed_mark(disk, place);
        unflushed_flush_marked(disk);
    } else if (choice < 5 && !there) {
        disk_create(disk, place, bytes_of_text(name), FILE_DIRECTORY, 0755);
    } else if (!disk_is_within(place, inode) && !disk_is_within(inode, there)) {
        if (there && choice % 2)
            disk_swap(disk, inode, there);
        else
            disk_move(disk, inode, place, name);
    }
}

static size_t count_below(const struct inode *directory)
{
    size_t count = directory->entries.count;
    ARRAY_EACH (entry, &directory->entries)
        count += count_below(entry->inode);
    return count;
}

static void whatever_is_undone_a_tree_is_left(void **state)
{
    for (uint64_t seed = 0; seed < 10 * SEEDS; seed++) {
        struct bench bench;
        bench_open(&bench, seed);
        for (size_t i = 0; i < 40; i++)
            change_a_name(&bench);
        cut_power(&bench);
        size_t inode_count = 0;
        ARRAY_EACH (inode, &bench.disk.inodes)
            inode_count += *inode != NULL;
        assert_int_equal(inode_count, count_below(bench.root) + 3); /* the trees' tops */
        disk_free(&bench.disk);
    }
}

#define PAIR "topology: {nodes: [a, b]}\nsteps:\n- converge\n"
#define WRITE "- write: {node: a, path: f, text: one}\n"

static void runs_end_as_they_should(void **state)
{
    static const struct {
        const char *text;
        enum verdict verdict;
        const char *detail, *in_history;
    } cases[] = {
        {PAIR "- disk: {node: b, state: eio}\n" WRITE "- converge: {within: 2s}\n"
              "- expect: {node: b, problem: Input/output error, within: 2s}\n"
              "- expect: {node: b, path: f, absent: true}\n",
         VERDICT_PASS, "", "\"state\":\"eio\""},
        {PAIR "- disk: {node: b, state: slow}\n- link: {latency: 1s}\n" WRITE
              "- converge: {within: 500ms}\n",
         VERDICT_FAIL, "(b's disk is slow)", "\"state\":\"slow\""},
        {PAIR "- disk: {node: a, state: slow, delay: 1s}\n" WRITE "- sleep: 900ms\n"
              "- expect: {node: b, path: f, absent: true}\n- converge\n"
              "- expect: {node: b, path: f, text: one}\n",
         VERDICT_PASS, "", "\"state\":\"slow\""},
        {PAIR "- disk: {node: b, trap: power-cut, at: 2}\n" WRITE "- converge\n"
              "- expect: {node: b, path: f, absent: true}\n",
         VERDICT_PASS, "", "\"action\":\"power-cut\""},
        {PAIR "- disk: {node: b, trap: kill, at: 2, recover: 3s}\n" WRITE "- converge\n"
              "- expect: {node: b, path: f, text: one}\n",
         VERDICT_PASS, "", "trap: kill at write 2"},
        {PAIR "- disk: {node: b, trap: full, at: 1, recover: 3s}\n" WRITE "- converge\n"
              "- expect: {node: b, path: f, text: one}\n",
         VERDICT_PASS, "", "\"sprung\":true"},
        {PAIR "- disk: {node: b, trap: eio, at: 500}\n" WRITE, VERDICT_UNKNOWN,
         "the trap at write 500 never sprang", "trap: eio"},
        {PAIR "- disk: {node: b, trap: eio, at: 500, may_fail: true}\n" WRITE "- converge\n",
         VERDICT_PASS, "", "\"writes\":"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct rehearsal *trial = rehearse(*state, cases[i].text, 1);
        assert_contains(rehearsal_history(*state, trial), cases[i].in_history);
        rehearsal_conclude(trial, cases[i].verdict, cases[i].detail);
    }
}

static size_t count_failures(struct scratch *scratch, const char *text)
{
    size_t count = 0;
    for (uint64_t seed = 1; seed <= 30; seed++) {
        struct rehearsal *trial = rehearse(scratch, text, seed);
        bool failed = trial->run.result.verdict == VERDICT_FAIL;
        ARRAY_EACH (check, &trial->run.result.checks)
            assert_true(check->verdict != VERDICT_FAIL || !strcmp(check->name, EXPECTATIONS_CHECK));
        rehearsal_conclude(trial, failed ? VERDICT_FAIL : VERDICT_PASS, failed ? "one" : "");
        count += failed;
    }
    return count;
}

#define CUT "- power-cut: a\n- start: a\n- converge\n- expect: {path: f, text: one}\n"

static void a_users_write_is_safe_once_it_is_recorded(void **state)
{
    assert_in_range(count_failures(*state, PAIR "- kill: a\n" WRITE CUT), 10, 29);
    assert_int_equal(count_failures(*state, PAIR WRITE "- read-journal: a\n" CUT), 0);
}

static void a_commit_that_failed_may_be_there(void **state)
{
    const char *text = "topology: {protocol: cache, options: {timeout: 1s}, buses: [[app, s]],\n"
                       "           nodes: {app: {role: actor}, s: {role: storage}}}\nsteps:\n"
                       "- write: {node: app, path: f, text: zero}\n"
                       "- disk: {node: s, trap: eio, at: 2}\n"
                       "- write: {node: app, path: f, text: one, may_fail: true}\n"
                       "- disk: {node: s, state: ok}\n- converge\n"
                       "- expect: {node: app, path: f, text: one}\n";
    assert_in_range(count_failures(*state, text), 5, 25);
}

static void a_cluster_without_disk_faults_gives_no_verdict(void **state)
{
    struct rehearsal *trial = rehearsal_prepare(*state, PAIR "- power-cut: a\n", 1);
    trial->cluster->watch_disk = NULL;
    trial->cluster->set_disk = NULL;
    rehearsal_conclude(rehearsal_carry_out(*state, trial), VERDICT_UNKNOWN,
                       "cannot inject disk faults");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_file_that_was_not_flushed_meets_every_fate),
        cmocka_unit_test(a_flush_covers_what_was_adopted_and_no_more),
        cmocka_unit_test(a_rename_over_a_file_is_whole_or_absent),
        cmocka_unit_test(whatever_is_undone_a_tree_is_left),
        scratch_test(runs_end_as_they_should),
        scratch_test(a_users_write_is_safe_once_it_is_recorded),
        scratch_test(a_commit_that_failed_may_be_there),
        scratch_test(a_cluster_without_disk_faults_gives_no_verdict),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
