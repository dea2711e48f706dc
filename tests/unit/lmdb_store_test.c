/* What only the real store must do: share its files with other processes, and know its format. */
#include <fcntl.h>
#include <lmdb.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/system/file.h"
#include "node/store/lmdb_store.h"
#include "tests/support/child.h"
#include "tests/support/scratch.h"

static struct error error;

static struct store *open_writer(struct scratch *scratch)
{
    struct store *store = lmdb_store_open(scratch_path(scratch, "db"), &error);
    assert_ok(store, &error);
    return store;
}

static void put(struct store *store, const char *text)
{
    store->put(store, 0, bytes_of_text("key"), bytes_of_text(text));
}

static void save(struct scratch *scratch, const char *text)
{
    struct store *store = open_writer(scratch);
    put(store, text);
    assert_ok(store->commit(store, &error), &error);
    store->close(store);
}

/* NULL means that there is no value. */
static void assert_saved(struct scratch *scratch, const char *text)
{
    struct store *store = lmdb_store_open_read_only(scratch_path(scratch, "db"), &error);
    struct bytes value;
    assert_ok(store, &error);
    assert_int_equal(store->get(store, 0, bytes_of_text("key"), &value), text != NULL);
    assert_true(!text || bytes_compare(value, bytes_of_text(text)) == 0);
    assert_ok(store->commit(store, &error), &error);
    store->close(store);
}

static int stop_in_a_transaction(void *scratch)
{
    struct store *store = open_writer(scratch);
    put(store, "committed");
    assert_ok(store->commit(store, &error), &error);
    put(store, "pending");
    return raise(SIGSTOP);
}

static void a_writer_keeps_out_writers_and_no_reader(void **state)
{
    pid_t writer = child_start(stop_in_a_transaction, *state);
    child_await_stop(writer);
    assert_saved(*state, "committed");
    assert_null(lmdb_store_open(scratch_path(*state, "db"), &error));
    assert_contains(error.message, "another node is using it");

    child_end(writer, SIGKILL);
    assert_saved(*state, "committed");
    save(*state, "later");
    assert_saved(*state, "later");
}

static int stop_while_opening(void *scratch)
{
    struct flock lock = {.l_type = F_WRLCK, .l_whence = SEEK_SET, .l_len = 1};
    int file = open(scratch_path(scratch, "db/lock.mdb"), O_RDWR | O_CLOEXEC);
    assert_int_equal(fcntl(file, F_SETLK, &lock), 0);
    return raise(SIGSTOP);
}

static void a_reader_does_not_wait_for_one_paused_while_opening(void **state)
{
    save(*state, "there");
    pid_t opener = child_start(stop_while_opening, *state);
    child_await_stop(opener);
    assert_saved(*state, "there");
    child_end(opener, SIGKILL);
}

static void a_database_that_was_never_finished_is_empty(void **state)
{
    scratch_write(*state, "db/data.mdb", "");
    assert_saved(*state, NULL);
    save(*state, "first");
    assert_saved(*state, "first");
}

/* Format 1 let LMDB make the file in place, after its lock file. */
static void an_empty_file_is_damage_only_if_it_had_a_commit(void **state)
{
    MDB_env *env = NULL;
    const char *directory = scratch_path(*state, "db"), *data = scratch_path(*state, "db/data.mdb");
    assert_false(mkdir(directory, 0700) || mdb_env_create(&env) ||
                 mdb_env_open(env, directory, 0, 0600));
    mdb_env_close(env);
    assert_int_equal(truncate(data, 0), 0);
    assert_saved(*state, NULL);
    save(*state, "first");
    assert_saved(*state, "first");

    assert_int_equal(truncate(data, 0), 0);
    assert_null(lmdb_store_open(directory, &error));
    assert_contains(error.message, "data.mdb is empty");
    scratch_write(*state, "db/lock.mdb", "");
    assert_null(lmdb_store_open(directory, &error));
    assert_contains(error.message, "data.mdb is empty");
}

static void put_directly(struct scratch *scratch, const char *table_name, uint64_t number)
{
    MDB_env *env;
    MDB_txn *transaction;
    MDB_dbi table;
    uint8_t bytes[8];
    bytes_put_u64(bytes, number);
    MDB_val key = {7, "version"}, value = {sizeof bytes, bytes};
    assert_ok(file_make_directories(scratch_path(scratch, "db"), &error), &error);
    assert_false(mdb_env_create(&env) || mdb_env_set_maxdbs(env, 1) ||
                 mdb_env_set_mapsize(env, MIB) ||
                 mdb_env_open(env, scratch_path(scratch, "db"), 0, 0600) ||
                 mdb_txn_begin(env, NULL, 0, &transaction) ||
                 mdb_dbi_open(transaction, table_name, MDB_CREATE, &table) ||
                 mdb_put(transaction, table, &key, &value, 0) || mdb_txn_commit(transaction));
    mdb_env_close(env);
}

static void assert_refused_untouched(struct scratch *scratch, const char *cause)
{
    struct buffer before = {.allocator = &scratch->arena.allocator}, after = before;
    const char *directory = scratch_path(scratch, "db"),
               *data = scratch_path(scratch, "db/data.mdb");
    assert_ok(file_read(data, &before, &error), &error);
    assert_null(lmdb_store_open(directory, &error));
    assert_contains(error.message, cause);
    assert_null(lmdb_store_open_read_only(directory, &error));
    assert_contains(error.message, cause);
    assert_ok(file_read(data, &after, &error), &error);
    assert_int_equal(bytes_compare(buffer_bytes(&before), buffer_bytes(&after)), 0);
}

static void what_is_not_our_format_is_refused_untouched(void **state)
{
    put_directly(*state, "theirs", 1);
    assert_refused_untouched(*state, "not a Replibed database");
    put_directly(*state, "format", LMDB_STORE_FORMAT + 1);
    assert_refused_untouched(*state, "it has format 3, and this program reads formats 1 to 2");
    scratch_write(*state, "db/data.mdb", "This is some other file.");
    assert_refused_untouched(*state, "not an LMDB file");
}

static int fill_the_disk(void *scratch)
{
    static const uint8_t large[MIB];
    struct store *store = open_writer(scratch);
    signal(SIGXFSZ, SIG_IGN);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){MIB / 2, MIB / 2});
    put(store, "lost");
    store->put(store, 1, bytes_of_text("large"), bytes_of(large, sizeof large));
    return store->commit(store, &error);
}

static void a_commit_that_does_not_fit_fails_whole(void **state)
{
    save(*state, "kept");
    assert_int_equal(child_end(child_start(fill_the_disk, *state), 0), false);
    assert_saved(*state, "kept");
}

static int stop_while_reading(void *scratch)
{
    raise(SIGSTOP);
    assert_non_null(lmdb_store_open_read_only(scratch_path(scratch, "db"), &error));
    return raise(SIGSTOP);
}

static void a_killed_reader_does_not_make_the_file_grow(void **state)
{
    pid_t reader = child_start(stop_while_reading, *state);
    child_await_stop(reader);
    struct store *store = open_writer(*state);
    kill(reader, SIGCONT);
    child_await_stop(reader);
    child_end(reader, SIGKILL);

    const int commits = 40;
    for (int i = 0; i < commits; i++) {
        put(store, i % 2 ? "odd" : "even");
        assert_ok(store->commit(store, &error), &error);
    }
    store->close(store);
    struct stat status;
    assert_int_equal(stat(scratch_path(*state, "db/data.mdb"), &status), 0);
    assert_in_range(status.st_size, 1, commits * sysconf(_SC_PAGESIZE));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(a_writer_keeps_out_writers_and_no_reader),
        scratch_test(a_reader_does_not_wait_for_one_paused_while_opening),
        scratch_test(a_database_that_was_never_finished_is_empty),
        scratch_test(an_empty_file_is_damage_only_if_it_had_a_commit),
        scratch_test(what_is_not_our_format_is_refused_untouched),
        scratch_test(a_commit_that_does_not_fit_fails_whole),
        scratch_test(a_killed_reader_does_not_make_the_file_grow),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
