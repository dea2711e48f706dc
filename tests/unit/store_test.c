/* One set of cases for LMDB and for its twin, and a random comparison of the two. */
#include <string.h>

#include "base/random.h"
#include "node/store/lmdb_store.h"
#include "node/store/memory_store.h"
#include "tests/support/scratch.h"

#define TEXT bytes_of_text

static struct error error;

struct fixture {
    struct scratch *scratch; /* for LMDB */
    struct memory_database *database;
    struct store *store;
};

static struct store *reopen(struct fixture *fixture, bool read_only)
{
    if (fixture->store)
        fixture->store->close(fixture->store);
    if (fixture->database)
        fixture->store =
            (read_only ? memory_store_open_read_only : memory_store_open)(fixture->database);
    else
        fixture->store = (read_only ? lmdb_store_open_read_only : lmdb_store_open)(
            scratch_path(fixture->scratch, "db"), &error);
    assert_ok(fixture->store, &error);
    return fixture->store;
}

static int on_lmdb(void **state)
{
    struct fixture *fixture = *state = NEW(NULL, struct fixture);
    fixture->scratch = scratch_new();
    return 0;
}

static int in_memory(void **state)
{
    struct fixture *fixture = *state = NEW(NULL, struct fixture);
    fixture->database = memory_database_new(NULL);
    return 0;
}

static int tear_down(void **state)
{
    struct fixture *fixture = *state;
    if (fixture->store)
        fixture->store->close(fixture->store);
    if (fixture->scratch)
        scratch_free(fixture->scratch);
    memory_database_free(fixture->database);
    memory_free(NULL, fixture);
    return 0;
}

/* "0:key=value " for every entry. */
static void dump(struct store *store, struct buffer *to)
{
    for (unsigned table = 0; table < STORE_TABLE_COUNT; table++) {
        for (struct store_walk walk = {.store = store, .table = table}; store_next(&walk);) {
            buffer_printf(to, "%u:", table);
            buffer_append(to, walk.key.data, walk.key.size);
            buffer_append_text(to, "=");
            buffer_append(to, walk.value.data, walk.value.size);
            buffer_append_text(to, " ");
        }
    }
}

static void assert_holds(struct store *store, const char *expected)
{
    struct buffer text = {0};
    dump(store, &text);
    assert_string_equal(buffer_text(&text), expected);
    buffer_free(&text);
}

static void reads_see_writes_in_order(void **state)
{
    struct store *store = reopen(*state, false);
    store->put(store, 0, TEXT("b"), TEXT("old"));
    store->put(store, 0, TEXT("ab"), TEXT(""));
    store->put(store, 0, TEXT("a"), TEXT("1"));
    store->put(store, 7, TEXT("a"), TEXT("7"));
    store->put(store, 0, TEXT("b"), TEXT("new"));
    store->remove(store, 0, TEXT("absent"));
    assert_holds(store, "0:a=1 0:ab= 0:b=new 7:a=7 ");

    struct bytes key, value;
    assert_true(store->seek(store, 0, TEXT("aa"), &key, &value));
    assert_int_equal(bytes_compare(key, TEXT("ab")), 0);
    assert_false(store->seek(store, 0, TEXT("c"), &key, &value));
    assert_false(store->get(store, 0, TEXT("aa"), &value));
    assert_false(store->get(store, 0, TEXT(""), &value));
    assert_false(store->get(store, 1, TEXT("a"), &value));
    assert_ok(store->commit(store, &error), &error);
}

static void closing_drops_what_was_not_committed(void **state)
{
    struct store *store = reopen(*state, false);
    store->put(store, 0, TEXT("changed"), TEXT("1"));
    store->put(store, 0, TEXT("removed"), TEXT("2"));
    assert_ok(store->commit(store, &error), &error);
    store->put(store, 0, TEXT("changed"), TEXT("3"));
    store->put(store, 0, TEXT("added"), TEXT("4"));
    store->remove(store, 0, TEXT("removed"));
    assert_holds(reopen(*state, false), "0:changed=1 0:removed=2 ");
}

static void a_failure_is_remembered_and_drops_every_write(void **state)
{
    static const uint8_t bytes[STORE_MAX_KEY_BYTES + 1];
    for (size_t size = 0; size <= sizeof bytes; size += sizeof bytes) {
        struct store *store = reopen(*state, false);
        store->put(store, 0, TEXT("kept"), TEXT("1"));
        assert_ok(store->commit(store, &error), &error);
        store->put(store, 0, TEXT("lost"), TEXT("2"));
        store->put(store, 0, bytes_of(bytes, size), TEXT("bad key"));
        assert_holds(store, "");
        assert_false(store->commit(store, &error));
        assert_false(store->commit(store, &error));
        assert_holds(reopen(*state, false), "0:kept=1 ");
    }
}

static void a_walk_passes_the_longest_key_and_may_remove(void **state)
{
    struct store *store = reopen(*state, false);
    uint8_t key[STORE_MAX_KEY_BYTES] = {0};
    for (int i = 0; i < 100; i++) {
        key[sizeof key - 1] = (uint8_t)i;
        store->put(store, 3, bytes_of(key, sizeof key), TEXT("x"));
    }
    int count = 0;
    for (struct store_walk walk = {.store = store, .table = 3}; store_next(&walk); count++) {
        assert_int_equal(walk.key.data[sizeof key - 1], count);
        store->remove(store, 3, walk.key);
    }
    assert_int_equal(count, 100);
    assert_ok(store->commit(store, &error), &error);
    assert_holds(store, "");
}

static void bytes_from_the_store_may_be_written_back(void **state)
{
    struct store *store = reopen(*state, false);
    struct bytes key, value;
    store->put(store, 0, TEXT("k"), TEXT("0123456789"));
    store->put(store, 0, TEXT("z"), TEXT("other"));
    assert_true(store->seek(store, 0, TEXT(""), &key, &value));
    store->put(store, 0, key, bytes_of(value.data + 2, 3));
    assert_holds(store, "0:k=234 0:z=other ");
}

static void a_read_only_store_reads_and_refuses_to_write(void **state)
{
    assert_holds(reopen(*state, true), "");
    struct store *store = reopen(*state, false);
    store->put(store, 1, TEXT("k"), TEXT("v"));
    assert_ok(store->commit(store, &error), &error);
    store = reopen(*state, true);
    assert_ok(store->commit(store, &error), &error);
    assert_holds(store, "1:k=v ");
    store->remove(store, 1, TEXT("k"));
    assert_false(store->commit(store, &error));
    assert_holds(reopen(*state, true), "1:k=v ");
}

/* Does one random operation, and appends what it saw. */
static void operate(struct fixture *fixture, struct random random, struct buffer *seen)
{
    struct store *store = fixture->store;
    uint8_t key_bytes[4], value_bytes[5000];
    for (size_t i = 0; i < sizeof key_bytes; i++)
        key_bytes[i] = (uint8_t)(85 * random_below(&random, 4));
    struct bytes key = bytes_of(key_bytes, 1 + random_below(&random, sizeof key_bytes)), found;
    size_t limit = random_chance(&random, 0.1) ? sizeof value_bytes : 20;
    struct bytes value = bytes_of(value_bytes, random_below(&random, limit));
    random_fill(&random, value_bytes, value.size);
    unsigned table = (unsigned)random_below(&random, 3);

    uint64_t choice = random_below(&random, 200);
    if (choice < 70) {
        store->put(store, table, key, value);
    } else if (choice < 120) {
        store->remove(store, table, key);
    } else if (choice < 155 && store->get(store, table, key, &value)) {
        buffer_append(seen, value.data, value.size);
    } else if (choice < 197 && store->seek(store, table, key, &found, &value)) {
        buffer_append(seen, found.data, found.size);
        buffer_append(seen, value.data, value.size);
    } else if (choice == 197) {
        dump(reopen(fixture, false), seen);
    } else if (choice > 197) {
        assert_ok(store->commit(store, &error), &error);
    }
}

static void the_twin_agrees_with_lmdb(void **state)
{
    struct fixture *lmdb = *state, twin = {.database = memory_database_new(NULL)};
    reopen(lmdb, false);
    reopen(&twin, false);
    struct buffer expected = {0}, actual = {0};
    for (uint64_t step = 0; step < 20000; step++) {
        expected.size = actual.size = 0;
        operate(lmdb, random_seeded(1, step), &expected);
        operate(&twin, random_seeded(1, step), &actual);
        if (step % 500 == 499) {
            /* The twin's view is taken while its writes are still pending. */
            struct store *view = memory_store_open_read_only(twin.database);
            dump(view, &actual);
            view->close(view);
            dump(reopen(lmdb, false), &expected);
            reopen(&twin, false);
        }
        if (bytes_compare(buffer_bytes(&expected), buffer_bytes(&actual)) != 0)
            fail_msg("they differ at step %d", (int)step);
    }
    assert_true(expected.size > 1000);
    buffer_free(&expected);
    buffer_free(&actual);
    twin.store->close(twin.store);
    memory_database_free(twin.database);
}

static void the_twin_fails_the_commit_that_it_was_told_to(void **state)
{
    struct fixture *fixture = *state;
    struct store *store = reopen(fixture, false);
    memory_database_fail_commit(fixture->database, 1);
    store->put(store, 0, TEXT("a"), TEXT("1"));
    assert_ok(store->commit(store, &error) && store->commit(store, &error), &error);
    store->put(store, 0, TEXT("b"), TEXT("2"));
    assert_false(store->commit(store, &error));
    store = reopen(fixture, false);
    store->put(store, 0, TEXT("c"), TEXT("3"));
    assert_ok(store->commit(store, &error), &error);
    assert_holds(store, "0:a=1 0:c=3 ");
}

struct counting_allocator {
    struct allocator allocator;
    int blocks;
};

static void *resize_counting(struct allocator *self, void *block, size_t size)
{
    CONTAINER_OF(self, struct counting_allocator, allocator)->blocks +=
        (size != 0) - (block != NULL);
    if (size)
        return memory_resize(NULL, block, size);
    memory_free(NULL, block);
    return NULL;
}

static void a_copy_has_what_was_committed_and_uses_its_own_allocator(void **state)
{
    struct fixture *fixture = *state;
    struct store *store = reopen(fixture, false);
    store->put(store, 0, TEXT("a"), TEXT("1"));
    store->put(store, 0, TEXT("b"), TEXT("2"));
    assert_ok(store->commit(store, &error), &error);
    store->put(store, 0, TEXT("a"), TEXT("pending"));

    struct counting_allocator counter = {{resize_counting}, 0};
    struct memory_database *copy = memory_database_copy(&counter.allocator, fixture->database);
    struct store *view = memory_store_open_read_only(copy);
    assert_holds(view, "0:a=1 0:b=2 ");
    assert_int_equal(counter.blocks, 4);
    view->close(view);
    memory_database_free(copy);
    assert_int_equal(counter.blocks, 0);
}

#define ON(setup, test)                                                                            \
    {                                                                                              \
#test " " #setup, test, setup, tear_down, NULL                                             \
    }
#define ON_BOTH(test) ON(on_lmdb, test), ON(in_memory, test)

int main(void)
{
    const struct CMUnitTest tests[] = {
        ON_BOTH(reads_see_writes_in_order),
        ON_BOTH(closing_drops_what_was_not_committed),
        ON_BOTH(a_failure_is_remembered_and_drops_every_write),
        ON_BOTH(a_walk_passes_the_longest_key_and_may_remove),
        ON_BOTH(bytes_from_the_store_may_be_written_back),
        ON_BOTH(a_read_only_store_reads_and_refuses_to_write),
        ON(on_lmdb, the_twin_agrees_with_lmdb),
        ON(in_memory, the_twin_fails_the_commit_that_it_was_told_to),
        ON(in_memory, a_copy_has_what_was_committed_and_uses_its_own_allocator),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
