/* The access port: whom it lets in, and how far a request reaches. */
#include <errno.h>
#include <event2/event.h>
#include <signal.h>
#include <unistd.h>

#include "harness/cluster/remote/remote_volume.h"
#include "node/access/access_server.h"
#include "node/access/file_service.h"
#include "node/store/lmdb_store.h"
#include "proto/net/address.h"
#include "tests/support/child.h"
#include "tests/support/credentials.h"

/* A server for the node `a`, in a process of its own, and a harness that is connected to it. */
struct bench {
    struct scratch *scratch;
    int listener;
    const char *address;
    pid_t server;
    struct identity *node, *harness;
    struct remote *remote;
    struct volume *volume;
};

static bool serve(void *files, const Access__Request *request, Access__Reply *reply,
                  struct arena *arena, struct error *error)
{
    return file_service_serve(files, request, reply, arena, error);
}

static void on_left(void *files)
{
}

static int run_server(void *context)
{
    struct bench *bench = context;
    struct event_base *loop = event_base_new();
    struct access_handler handler = {file_service_new(bench->scratch->root), serve, on_left};
    access_server_new(loop, bench->listener, bench->node, &handler);
    return event_base_dispatch(loop);
}

static int set_up(void **state)
{
    struct error error;
    struct bench *bench = *state = NEW(NULL, struct bench);
    bench->scratch = scratch_new();
    scratch_write(bench->scratch, "folder/file", "public");
    scratch_write(bench->scratch, "secret", "private");
    bench->node = credentials_load(bench->scratch, "tls", ROLE_NODE, "a");
    bench->harness = credentials_load(bench->scratch, "tls", ROLE_HARNESS, "harness");
    bench->listener = address_listen("127.0.0.1:0", &error);
    bench->address =
        arena_printf(&bench->scratch->arena, "127.0.0.1:%u", address_port(bench->listener));
    bench->server = child_start(run_server, bench);
    close(bench->listener);
    assert_ok(bench->remote = remote_open(bench->harness, bench->address, "a", &error), &error);
    bench->volume = remote_volume_new(bench->remote);
    return 0;
}

static int tear_down(void **state)
{
    struct bench *bench = *state;
    remote_volume_free(bench->volume);
    remote_close(bench->remote);
    if (bench->server)
        child_end(bench->server, SIGKILL);
    identity_free(bench->node);
    identity_free(bench->harness);
    scratch_free(bench->scratch);
    memory_free(NULL, bench);
    return 0;
}

static void assert_refused(struct bench *bench, const char *authority, enum role role,
                           const char *name, const char *why)
{
    struct error error;
    struct identity *identity = credentials_load(bench->scratch, authority, role, name);
    assert_null(remote_open(identity, bench->address, "a", &error));
    assert_contains(error.message, why);
    identity_free(identity);
}

static void only_one_harness_of_its_own_authority_gets_in(void **state)
{
    assert_refused(*state, "tls", ROLE_NODE, "a", "only a harness");
    assert_refused(*state, "tls", ROLE_NODE, "b", "runs the protocol");
    assert_refused(*state, "other", ROLE_HARNESS, "harness", "certificate");
    assert_refused(*state, "tls", ROLE_HARNESS, "harness", "another run");
}

static void no_path_leaves_the_folder(void **state)
{
    struct bench *bench = *state;
    struct volume *volume = bench->volume;
    struct error error;
    int handle;
    assert_int_equal(volume->make_link(volume, (struct volume_path){0, "up"}, ".."), 0);
    assert_int_equal(
        volume->open(volume, (struct volume_path){0, "up/secret"}, VOLUME_READ, &handle), ENOTDIR);
    assert_int_equal(
        volume->open(volume, (struct volume_path){0, "../secret"}, VOLUME_READ, &handle), ENOTCONN);
    assert_false(remote_check(bench->remote, &error));
    assert_contains(error.message, "leaves the node's directory");
}

static void only_handles_that_it_gave_out_work(void **state)
{
    struct volume *volume = ((struct bench *)*state)->volume;
    for (int handle = -1; handle < 16; handle++)
        assert_int_equal(volume->write(volume, handle, 0, bytes_of_text("x")), EBADF);
}

static void files_of_every_size_cross_whole(void **state)
{
    enum {
        BLOCK = FILE_SERVICE_BLOCK_BYTES
    };
    static uint8_t sent[2 * BLOCK + 1], received[sizeof sent + 1];
    const size_t sizes[] = {0, 1, BLOCK, BLOCK + 1, sizeof sent - 1, sizeof sent};
    struct volume *volume = ((struct bench *)*state)->volume;
    const struct volume_path at = {VOLUME_FOLDER, "file"};
    for (size_t i = 0; i < sizeof sent; i++)
        sent[i] = (uint8_t)(i % 251);
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        int handle;
        size_t size = sizeof received;
        assert_int_equal(volume->open(volume, at, VOLUME_UPDATE, &handle), 0);
        assert_int_equal(volume->truncate(volume, handle), 0);
        assert_int_equal(volume->write(volume, handle, 0, bytes_of(sent, sizes[i])), 0);
        volume->close(volume, handle);
        assert_int_equal(volume->open(volume, at, VOLUME_READ, &handle), 0);
        assert_int_equal(volume->read(volume, handle, 0, received, &size), 0);
        volume->close(volume, handle);
        assert_int_equal(size, sizes[i]);
        assert_memory_equal(received, sent, size);
    }
}

static void a_database_of_many_pages_crosses_whole(void **state)
{
    const uint8_t row_count = 100;
    static uint8_t value[64 * KIB];
    struct bench *bench = *state;
    struct error error;
    struct store *store = lmdb_store_open(scratch_path(bench->scratch, "db"), &error);
    for (uint8_t row = 0; row < row_count; row++) {
        value[0] = row;
        store->put(store, row % 2 ? 0 : STORE_TABLE_COUNT - 1, bytes_of(&row, 1),
                   bytes_of(value, sizeof value));
    }
    assert_ok(store->commit(store, &error), &error);
    store->close(store);
    assert_ok(store = remote_open_store(bench->remote, &error), &error);
    for (uint8_t row = 0; row < row_count; row++) {
        struct bytes found;
        assert_true(
            store->get(store, row % 2 ? 0 : STORE_TABLE_COUNT - 1, bytes_of(&row, 1), &found));
        assert_int_equal(found.size, sizeof value);
        assert_int_equal(found.data[0], row);
    }
    store->close(store);
}

static void damage_is_done_and_reported_and_the_host_stays(void **state)
{
    struct bench *bench = *state;
    struct error error;
    struct damage damage = {DAMAGE_ROW, .table = 3, .key = bytes_of_text("key")};
    assert_false(remote_damage(bench->remote, &damage, &error));
    assert_contains(error.message, "nothing to damage");
    struct store *store = lmdb_store_open(scratch_path(bench->scratch, "db"), &error);
    store->put(store, damage.table, damage.key, bytes_of_text("value"));
    assert_ok(store->commit(store, &error), &error);
    store->close(store);
    assert_ok(remote_damage(bench->remote, &damage, &error), &error);
    assert_null(remote_open_store(bench->remote, &error));
    assert_int_equal(error.kind, ERROR_DAMAGE);
    assert_ok(remote_check(bench->remote, &error), &error);
}

static void a_lost_host_is_not_taken_for_an_absent_file(void **state)
{
    struct bench *bench = *state;
    struct file_stat stat;
    struct error error;
    child_end(bench->server, SIGKILL);
    bench->server = 0;
    assert_int_equal(bench->volume->stat(bench->volume, (struct volume_path){0, "none"}, &stat),
                     ENOTCONN);
    assert_false(remote_check(bench->remote, &error));
}

#define bench_test(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        bench_test(only_one_harness_of_its_own_authority_gets_in),
        bench_test(no_path_leaves_the_folder),
        bench_test(only_handles_that_it_gave_out_work),
        bench_test(files_of_every_size_cross_whole),
        bench_test(a_database_of_many_pages_crosses_whole),
        bench_test(damage_is_done_and_reported_and_the_host_stays),
        bench_test(a_lost_host_is_not_taken_for_an_absent_file),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
