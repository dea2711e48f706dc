/* Whatever befalls a database's file, a read gives what was written, or the store reports damage.
 */
#include <fcntl.h>
#include <lmdb.h>
#include <signal.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/random.h"
#include "base/system/file.h"
#include "node/store/damage.h"
#include "node/store/lmdb_copy.h"
#include "node/store/lmdb_scan.h"
#include "node/store/lmdb_store.h"
#include "tests/support/child.h"
#include "tests/support/scratch.h"

enum {
    KEY_COUNT = 240,
    SEALED_TABLES = 2,
    BULK = 2,
    PIECE_BYTES = 4080,
};

static struct error error;
static const char *directory, *data_path;
static size_t page_size;
static uint8_t noise[16 * KIB];

static struct store *open_writer(void)
{
    struct store *store = lmdb_store_open_with(directory, 1 << BULK, &error);
    assert_ok(store, &error);
    return store;
}

static void finish(struct store *store)
{
    assert_ok(store->commit(store, &error), &error);
    store->close(store);
}

static struct bytes key_of(size_t number)
{
    static uint8_t key[8];
    bytes_put_u64(key, number);
    return bytes_of(key, sizeof key);
}

/* Every third key is absent, and a few values need pages of their own. */
static bool is_present(size_t number)
{
    return number % 3 != 0;
}

static struct bytes value_of(size_t number)
{
    return bytes_of(noise + number, number % 100 == 1 ? 5000 : number % 90);
}

/* The last two commits have the same rows, so a header that points to the older one is no lie. */
static int setup(void **state)
{
    scratch_setup(state);
    directory = scratch_path(*state, "db");
    data_path = scratch_path(*state, "db/" LMDB_DATA_FILE);
    page_size = (size_t)sysconf(_SC_PAGESIZE);
    struct random random = random_seeded(1, 0);
    for (size_t i = 0; i < sizeof noise; i++)
        noise[i] = (uint8_t)random_next(&random);
    struct store *store = open_writer();
    for (size_t number = 0; number < KEY_COUNT; number++)
        store->put(store, number % SEALED_TABLES, key_of(number), value_of(number));
    store->put(store, BULK, key_of(0), bytes_of(noise, PIECE_BYTES));
    assert_ok(store->commit(store, &error), &error);
    for (size_t number = 0; number < KEY_COUNT; number += 3)
        store->remove(store, number % SEALED_TABLES, key_of(number));
    assert_ok(store->commit(store, &error), &error);
    store->put(store, 1, key_of(1), value_of(1));
    finish(store);
    return 0;
}

static bool has_every_row(struct store *store)
{
    size_t wrong = 0;
    for (size_t number = 0; number < KEY_COUNT; number++) {
        struct bytes value;
        bool is_found = store->get(store, number % SEALED_TABLES, key_of(number), &value);
        assert_true(!is_found || bytes_compare(value, value_of(number)) == 0);
        wrong += is_found != is_present(number);
    }
    return wrong == 0;
}

/* Returns whether it was reported. The store may be NULL. */
static bool assert_whole_or_reported(struct store *store)
{
    bool is_whole = store && has_every_row(store);
    bool is_trusted = store && store->commit(store, &error);
    if (store)
        store->close(store);
    if (is_trusted)
        assert_true(is_whole);
    else if (!strstr(error.message, "it has format"))
        assert_ok(error.kind == ERROR_DAMAGE, &error);
    return !is_trusted;
}

static void assert_whole(void)
{
    assert_ok(!assert_whole_or_reported(lmdb_store_open_checked(directory, &error)), &error);
}

static struct bytes read_file(struct scratch *scratch)
{
    struct buffer bytes = {.allocator = &scratch->arena.allocator};
    assert_ok(file_read(data_path, &bytes, &error), &error);
    return buffer_bytes(&bytes);
}

static void overwrite(size_t offset, const void *bytes, size_t size)
{
    int file = open(data_path, O_WRONLY | O_CLOEXEC);
    assert_int_equal(pwrite(file, bytes, size, (off_t)offset), size);
    close(file);
}

/* Does the damage before the store is opened, and then again while it is open. */
static size_t count_reports(struct bytes original, enum damage_kind kind, size_t offset)
{
    static const uint8_t zeros[64 * KIB];
    size_t reports = 0;
    for (int is_open = 0; is_open < 2; is_open++) {
        struct store *store = is_open ? lmdb_store_open_read_only(directory, &error) : NULL;
        size_t size = kind == DAMAGE_TRUNCATE ? original.size - offset : page_size;
        if (kind == DAMAGE_TRUNCATE)
            assert_int_equal(truncate(data_path, (off_t)offset), 0);
        else
            overwrite(offset, kind == DAMAGE_ZERO ? zeros : noise, MIN(size, sizeof noise));
        reports +=
            assert_whole_or_reported(is_open ? store : lmdb_store_open_checked(directory, &error));
        overwrite(offset, original.data + offset, size);
    }
    return reports;
}

static void any_page_may_be_zeroed_garbled_or_cut_off(void **state)
{
    struct bytes original = read_file(*state);
    for (enum damage_kind kind = DAMAGE_ZERO; kind <= DAMAGE_TRUNCATE; kind++) {
        size_t reports = 0;
        for (size_t offset = 0; offset < original.size; offset += page_size)
            reports += count_reports(original, kind, offset);
        assert_true(reports >= 20);
    }
    assert_whole();
}

/* Half of the flips are among the headers and offsets at the start of a page. */
static void any_bit_may_flip(void **state)
{
    struct bytes original = read_file(*state);
    struct random random = random_seeded(2, 0);
    size_t reports = 0;
    for (int i = 0; i < 2000; i++) {
        size_t offset = random_below(&random, original.size / page_size) * page_size +
                        random_below(&random, i % 2 ? page_size : 160);
        uint8_t byte = original.data[offset] ^ (uint8_t)(1 << random_below(&random, 8));
        overwrite(offset, &byte, 1);
        reports += assert_whole_or_reported(lmdb_store_open_checked(directory, &error));
        overwrite(offset, original.data + offset, 1);
    }
    assert_true(reports >= 300);
}

static uint64_t key_offset, piece_offset;

static void note_offsets(struct scan *scan, unsigned table, const struct page_row *row)
{
    if (table == BULK)
        piece_offset = row->value_offset;
    else if (bytes_compare(row->key, key_of(50)) == 0)
        key_offset = row->value_offset - 1;
}

static void find_offsets(void)
{
    int parent = open(directory, O_PATH | O_CLOEXEC);
    assert_ok(lmdb_scan(parent, &(struct scan){.locate = note_offsets}, &error), &error);
    close(parent);
}

static void a_damaged_key_does_not_pass_for_an_absent_one(void **state)
{
    find_offsets();
    for (unsigned bit = 0; bit < 8; bit++) {
        struct store *store = open_writer();
        struct bytes value;
        overwrite(key_offset, &(uint8_t){50 ^ (uint8_t)(1 << bit)}, 1);
        assert_false(store->get(store, 0, key_of(50), &value));
        assert_false(store->commit(store, &error));
        assert_contains(error.message, "of table0 fails its checksum");
        store->close(store);
        overwrite(key_offset, &(uint8_t){50}, 1);
    }
}

/* With no value, it removes the row. */
static void change_directly(size_t number, MDB_val *value)
{
    MDB_env *env;
    MDB_txn *transaction;
    MDB_dbi table;
    MDB_val key = {8, (void *)key_of(number).data};
    assert_false(mdb_env_create(&env) || mdb_env_set_maxdbs(env, 1) ||
                 mdb_env_open(env, directory, 0, 0600) ||
                 mdb_txn_begin(env, NULL, 0, &transaction) ||
                 mdb_dbi_open(transaction, "table0", 0, &table) ||
                 (value ? mdb_put(transaction, table, &key, value, 0)
                        : mdb_del(transaction, table, &key, NULL)) ||
                 mdb_txn_commit(transaction));
    mdb_env_close(env);
}

static void a_missing_row_and_an_old_one_are_noticed(void **state)
{
    change_directly(2, NULL);
    assert_null(lmdb_store_open(directory, &error));
    assert_contains(error.message, "table0 has 79 rows, and should have 80");

    uint8_t other[1 + ROW_TRAILER_BYTES] = {7};
    row_put_trailer(other + 1, 0, key_of(2), bytes_of(other, 1));
    change_directly(2, &(MDB_val){sizeof other, other});
    assert_null(lmdb_store_open(directory, &error));
    assert_contains(error.message, "a row of table0 is not the one that was last written");
}

static void bulk_data_on_a_garbled_page_can_be_replaced(void **state)
{
    find_offsets();
    overwrite(piece_offset - 16, noise + 1, 4096);
    struct store *store = open_writer();
    store->remove(store, BULK, key_of(0));
    store->put(store, BULK, key_of(1), bytes_of(noise, PIECE_BYTES));
    finish(store);
    assert_whole();
}

/* The scan must know every shape that LMDB gives a sound file. */
static void no_sound_database_is_taken_for_a_damaged_one(void **state)
{
    struct random random = random_seeded(3, 0);
    for (int round = 0; round < 24; round++) {
        struct store *store = open_writer();
        bool shrinks = round % 8 >= 5;
        for (uint64_t left = 1 + random_below(&random, 4000); left > 0; left--) {
            size_t number = random_below(&random, 1500);
            struct bytes key = bytes_of(noise + number, 1 + number * number % STORE_MAX_KEY_BYTES);
            unsigned table = BULK + (unsigned)random_below(&random, 2);
            uint64_t most = random_below(&random, 8) ? 200 : sizeof noise;
            if (random_below(&random, 10) < (shrinks ? 9 : 3))
                store->remove(store, table, key);
            else
                store->put(store, table, key, bytes_of(noise, random_below(&random, most)));
        }
        finish(store);
    }
    assert_whole();
}

static rlim_t room;

static int compact_within_room(void *survives)
{
    signal(SIGXFSZ, survives ? SIG_IGN : SIG_DFL);
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){room, room});
    return !lmdb_compact(directory, 1 << BULK, &error);
}

static void compaction_that_fails_or_dies_keeps_the_old_file(void **state)
{
    struct bytes original = read_file(*state);
    size_t deaths = 0;
    for (room = 0;; room += page_size) {
        int status = child_end(child_start(compact_within_room, NULL), 0);
        if (status == 0)
            break;
        deaths += status == 128 + SIGXFSZ;
        assert_int_equal(child_end(child_start(compact_within_room, &room), 0), 1);
        assert_int_not_equal(access(scratch_path(*state, "db/data.new"), F_OK), 0);
        assert_int_equal(bytes_compare(read_file(*state), original), 0);
    }
    assert_true(deaths >= 2 && read_file(*state).size < original.size);
    assert_whole();
    finish(open_writer());
}

static void compaction_hides_no_damage_and_salvage_leaves_it_out(void **state)
{
    struct damage damage = {DAMAGE_ROW, .table = 0, .key = key_of(2)};
    assert_ok(lmdb_damage(directory, &damage, &error), &error);
    assert_false(lmdb_compact(directory, 1 << BULK, &error));
    assert_int_equal(error.kind, ERROR_DAMAGE);

    uint64_t count;
    const char *old = directory;
    directory = scratch_path(*state, "new");
    assert_int_equal(mkdir(directory, 0700), 0);
    assert_ok(lmdb_salvage(old, directory, 1 << BULK, &count, &error), &error);
    assert_int_equal(count, KEY_COUNT / 3 * 2 - 1);
    struct store *store = open_writer();
    store->put(store, 0, key_of(2), value_of(2));
    finish(store);
    assert_whole();
}

#define damage_test(test) cmocka_unit_test_setup_teardown(test, setup, scratch_teardown)

int main(void)
{
    const struct CMUnitTest tests[] = {
        damage_test(any_page_may_be_zeroed_garbled_or_cut_off),
        damage_test(any_bit_may_flip),
        damage_test(a_damaged_key_does_not_pass_for_an_absent_one),
        damage_test(a_missing_row_and_an_old_one_are_noticed),
        damage_test(bulk_data_on_a_garbled_page_can_be_replaced),
        damage_test(no_sound_database_is_taken_for_a_damaged_one),
        damage_test(compaction_that_fails_or_dies_keeps_the_old_file),
        damage_test(compaction_hides_no_damage_and_salvage_leaves_it_out),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
