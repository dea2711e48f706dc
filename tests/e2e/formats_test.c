/* The databases that earlier releases left in tests/formats/, and what a user does to a database:
 * verify, compact and rebuild. */
#include <glob.h>
#include <libgen.h>
#include <lmdb.h>
#include <string.h>

#include "base/table.h"
#include "node/protocols/protocols.h"
#include "node/store/damage.h"
#include "node/store/lmdb_store.h"
#include "tests/support/up.h"

#define NODE(name) "replibed-node --config .replibed/" name "/node.yaml "
#define SAME_LONG                                                                                  \
    "replibed get docs/long got; yes 'a line that repeats' | head -c 300000 | cmp got\n"

static struct error error;

static glob_t find(const char *pattern)
{
    glob_t paths;
    assert_int_equal(glob(pattern, 0, NULL, &paths), 0);
    return paths;
}

static void unpack(struct scratch *scratch, const char *format, const char *protocol)
{
    shell(scratch,
          "rm -rf .replibed; mkdir .replibed\n"
          "tar -x --no-same-owner -C .replibed -f '" SOURCE_DIR "/tests/formats/%s/%s.tar.gz'",
          format, protocol);
}

static uint64_t hash_rows(const char *directory)
{
    struct store *store = lmdb_store_open_checked(directory, &error);
    uint64_t hash = 0;
    assert_ok(store, &error);
    for (unsigned table = 0; table < STORE_TABLE_COUNT; table++) {
        for (struct store_walk walk = {.store = store, .table = table}; store_next(&walk);)
            hash = hash_bytes(hash_bytes(hash + table, walk.key.data, walk.key.size),
                              walk.value.data, walk.value.size);
    }
    assert_ok(store->commit(store, &error), &error);
    store->close(store);
    return hash;
}

static void assert_migrates_whole(struct scratch *scratch, const struct core_type *type,
                                  const char *directory)
{
    uint64_t before = hash_rows(directory);
    struct store *store = lmdb_store_open_with(directory, type->unsealed_tables, &error);
    struct buffer findings = {0};
    assert_ok(store && store->commit(store, &error), &error);
    assert_ok(type->verify(store, &scratch->arena, &findings, &error), &error);
    assert_int_equal(findings.size, 0);
    store->close(store);
    assert_int_equal(hash_rows(directory), before);
    /* Its rows have checksums now. */
    if (before && lmdb_damage(directory, &(struct damage){DAMAGE_FLIP}, &error))
        assert_null(lmdb_store_open(directory, &error));
    assert_true(!before || error.kind == ERROR_DAMAGE);
}

/* Under `folder`, b can get nothing but from a's database. */
static const char *const uses[][2] = {
    {"folder", "replibed do converge 'expect: {files: 3, conflicts: 1}' 'wipe: b' "
               "'start: b' converge 'expect: {path: docs/short, text: from b}' "
               "'expect: {path: link, target: docs}' 'expect: {kept: from a}'\n"
               "cmp .replibed/a/folder/docs/long .replibed/b/folder/docs/long"},
    {"chunk", "replibed do converge 'kill: n1' "
              "'expect: {path: docs/short, text: first and second}'"},
    {"cache", "replibed do 'expect: {path: docs/short, text: only in the cache}'"},
};

static void every_released_format_opens_whole_and_runs(void **state)
{
    glob_t formats = find(SOURCE_DIR "/tests/formats/[0-9]*");
    for (size_t i = 0; i < formats.gl_pathc * COUNT_OF(uses); i++) {
        const char *format = basename(formats.gl_pathv[i / COUNT_OF(uses)]);
        const char *const *use = uses[i % COUNT_OF(uses)];
        unpack(*state, format, use[0]);
        glob_t databases = find(scratch_path(*state, ".replibed/*/db"));
        for (size_t j = 0; j < databases.gl_pathc; j++)
            assert_migrates_whole(*state, protocol_find(use[0], &error), databases.gl_pathv[j]);
        globfree(&databases);

        unpack(*state, format, use[0]);
        shell(*state,
              "replibed up\n%s\n" SAME_LONG "replibed do 'expect: {path: gone, absent: true}'\n"
              "replibed down\n"
              "for node in .replibed/*/node.yaml; do replibed-node --config $node --verify; done",
              use[1]);
    }
    globfree(&formats);
}

/* Replaces a table's first row, below the store, so that nothing is migrated. */
static void put_mark(const char *directory, const char *table_name, struct bytes mark)
{
    MDB_env *env = NULL;
    MDB_txn *transaction = NULL;
    MDB_dbi table = 0;
    MDB_cursor *cursor = NULL;
    MDB_val key = {0, ""}, old = key;
    uint8_t name[16], value[256];
    assert_false(mdb_env_create(&env) || mdb_env_set_maxdbs(env, 1) ||
                 mdb_env_open(env, directory, 0, 0600) ||
                 mdb_txn_begin(env, NULL, 0, &transaction) ||
                 mdb_dbi_open(transaction, table_name, 0, &table) ||
                 mdb_cursor_open(transaction, table, &cursor) ||
                 mdb_cursor_get(cursor, &key, &old, MDB_FIRST));
    /* Of a field that a message has twice, the last counts. */
    size_t kept = strcmp(table_name, "format") == 0 ? 0 : old.mv_size;
    key.mv_data = memcpy(name, key.mv_data, key.mv_size);
    memcpy((uint8_t *)memcpy(value, old.mv_data, kept) + kept, mark.data, mark.size);
    assert_false(mdb_put(transaction, table, &key, &(MDB_val){kept + mark.size, value}, 0) ||
                 mdb_txn_commit(transaction));
    mdb_env_close(env);
}

static void a_later_format_is_refused_untouched(void **state)
{
    static const struct {
        const char *protocol, *node, *table;
        struct bytes mark;
    } cases[] = {
        {"folder", "a", "format", {(const uint8_t *)"\0\0\0\0\0\0\0\x63", 8}},
        {"folder", "a", "table0", {(const uint8_t *)"\x30\x63", 2}},
        {"chunk", "master", "table0", {(const uint8_t *)"\x08\x63", 2}},
        {"cache", "disk", "table0", {(const uint8_t *)"\x08\x63", 2}},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        unpack(*state, "1", cases[i].protocol);
        put_mark(scratch_path(*state, ".replibed/%s/db", cases[i].node), cases[i].table,
                 cases[i].mark);
        shell(*state,
              "node=%s; cp .replibed/$node/db/data.mdb before; replibed up || true\n"
              "replibed do \"expect: {node: $node, halted: true, problem: has format 99}\"\n"
              "replibed down\n"
              "for flag in --verify --compact '--rebuild --accept-loss'; do\n"
              "  status=0; " NODE("$node") "$flag 2>said || status=$?\n"
                                           "  [ $status = 3 ]; grep 'has format 99' said\n"
                                           "done\n"
                                           "cmp before .replibed/$node/db/data.mdb",
              cases[i].node);
    }
}

static void a_folder_node_is_verified_rebuilt_and_compacted(void **state)
{
    up(*state, "{protocol: folder, nodes: [a, b]}");
    shell(*state,
          "replibed do 'write: {node: a, path: d/f, size: 300KiB}' "
          "'write: {node: a, path: g, size: 2MiB}' converge 'delete: {node: a, path: g}'\n" NODE(
              "a") "--verify; replibed do converge 'stop: b' 'corrupt: {node: b, path: d/f}'");
    assert_string_equal(shell_status(*state, 1, NODE("b") "--verify").out,
                        "damaged: the content of d/f\n");
    assert_contains(shell_status(*state, 3, NODE("b") "--rebuild").err, "needs no rebuild");
    assert_contains(shell_status(*state, 3, NODE("a") "--compact").err, "must be stopped first");
    assert_contains(shell_status(*state, 3, "replibed do 'corrupt: {node: a, path: d}'").err,
                    "nothing was damaged");

    shell(*state, "echo unrecorded >b/new\n"
                  "replibed do 'corrupt: {node: b, database: truncate}' 'start: b' "
                  "'expect: {node: b, halted: true, problem: --rebuild}' 'stop: b'\n"
                  "cp .replibed/b/db/data.mdb before");
    assert_contains(shell_status(*state, 1, NODE("b") "--verify").err, "data.mdb is cut short");
    shell_status(*state, 1, NODE("b") "--compact");
    shell(*state, NODE("b") "--rebuild; cmp before .replibed/b/db.damaged-1/data.mdb\n"
                            "replibed do 'start: b' converge 'expect: {files: 2, conflicts: 0}' "
                            "'expect: {path: new, text: \"unrecorded\\n\"}' gc 'stop: a'\n"
                            "cp .replibed/a/db/data.mdb before");

    shell_status(*state, 3, "ulimit -f 128; " NODE("a") "--compact");
    shell(*state, "cmp before .replibed/a/db/data.mdb; " NODE(
                      "a") "--compact\n"
                           "[ $(stat -c %%s .replibed/a/db/data.mdb) -lt 1000000 ]\n"
                           "replibed do 'wipe: b' 'start: a' 'start: b' converge; cmp a/d/f b/d/f");
}

/* Only root can give files away, so others show just the modes. */
static void upkeep_keeps_owners_and_modes(void **state)
{
    static const char look[] = "stat -c '%u %g %a' .replibed/disk/db .replibed/disk/db/*.mdb";
    up(*state, "{protocol: cache, nodes: {app: {role: actor}, disk: {role: storage}},"
               " buses: [[app, disk]]}");
    shell(*state, "replibed do 'write: {node: app, path: k, text: one}' 'stop: disk'\n"
                  "cd .replibed/disk; chmod 750 db; chmod 640 db/*\n"
                  "[ $(id -u) != 0 ] || chown -R 4711:4712 db");
    const char *before = shell(*state, "%s", look).out;
    shell(*state, NODE("disk") "--compact; " NODE("disk") "--verify");
    assert_string_equal(shell(*state, "%s", look).out, before);
    shell(*state,
          "replibed do 'corrupt: {node: disk, path: k}'\n" NODE("disk") "--rebuild --accept-loss");
    assert_string_equal(shell(*state, "%s", look).out, before);
}

static void a_database_that_is_cut_under_a_running_node_halts_it(void **state)
{
    up(*state, "{protocol: folder, nodes: [a]}");
    shell(*state, "replibed do 'write: {node: a, path: f, text: one}' converge "
                  "'corrupt: {node: a, database: truncate}' 'write: {node: a, path: g, text: two}' "
                  "'expect: {halted: true, problem: the database is damaged, within: 30s}'");
}

static void the_only_copy_is_given_up_only_on_request(void **state)
{
    up(*state, "{protocol: cache, nodes: {app: {role: actor}, disk: {role: storage}},"
               " buses: [[app, disk]]}");
    shell(*state, "replibed do 'write: {node: app, path: k, text: one}' "
                  "'write: {node: app, path: l, text: two}' 'stop: disk' "
                  "'corrupt: {node: disk, path: k}'");
    assert_contains(shell_status(*state, 1, NODE("disk") "--verify").err, "the row 'k'");
    assert_contains(shell_status(*state, 3, NODE("disk") "--rebuild").err, "add --accept-loss");
    shell(*state, NODE("disk") "--rebuild --accept-loss\n"
                               "replibed do 'start: disk' 'expect: {path: k, absent: true}' "
                               "'expect: {path: l, text: two}'");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        up_test(every_released_format_opens_whole_and_runs),
        up_test(a_later_format_is_refused_untouched),
        up_test(a_folder_node_is_verified_rebuilt_and_compacted),
        up_test(upkeep_keeps_owners_and_modes),
        up_test(a_database_that_is_cut_under_a_running_node_halts_it),
        up_test(the_only_copy_is_given_up_only_on_request),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
