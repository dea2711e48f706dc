/* The simulated cluster, seen through a core that only writes down what happens to it. */
#include <stdio.h>
#include <string.h>

#include "harness/cluster/sim/region.h"
#include "harness/cluster/sim/sim.h"
#include "node/volume/volume.h"
#include "tests/support/scratch.h"

/* What the test tells the probes, and what they tell it. */
static struct {
    struct buffer trace;
    unsigned to_send, works;
    size_t message_bytes;
    bool failing, refusing, busy;
} probe;

struct core {
    struct env *env;
    const struct core_config *config;
    bool connected;
};

static void trace(struct core *core, const char *what)
{
    buffer_printf(&probe.trace, "%s %s at %lld; ", core->config->name, what,
                  (long long)((core->env->now_ns(core->env) - SIM_UPTIME_NS) / MILLISECOND));
}

static struct core *probe_open(struct env *env, const struct core_config *config,
                               struct error *error)
{
    struct core *core = NEW(env->allocator, struct core);
    *core = (struct core){env, config, false};
    int watch;
    assert_int_equal(env->files->watch(env->files, &(struct file_place){.directory = ""}, &watch),
                     0);
    return core;
}

static void probe_close(struct core *core)
{
    memory_free(core->env->allocator, core);
}

static void probe_connected(struct core *core, size_t peer)
{
    core->connected = true;
    trace(core, "up");
}

static void probe_disconnected(struct core *core, size_t peer)
{
    core->connected = false;
    trace(core, "down");
}

static bool probe_receive(struct core *core, size_t peer, struct bytes message, struct error *error)
{
    trace(core, "got");
    return !probe.refusing || error_set(error, "nonsense");
}

static bool probe_command(struct core *core, const Control__Request *request, struct error *error)
{
    return true;
}

static void trace_entry(void *core, const struct journal_entry *entry)
{
    trace(core, entry->name ? entry->name : "overflow");
}

/* Adds a directory, and then records it: a crash can fall between the two. */
static bool add_directory(struct env *env, struct error *error)
{
    char name[16];
    snprintf(name, sizeof name, "d%u", probe.works);
    env->files->make_directory(env->files,
                               &(struct file_place){AREA_CONFLICTS, .directory = "", .name = name});
    env->store->put(env->store, 0, bytes_of_text(name), bytes_of_text("made"));
    return env->store->commit(env->store, error);
}

static bool probe_work(struct core *core, int64_t *wake_ns, struct error *error)
{
    struct env *env = core->env;
    probe.works++;
    env->files->read_journal(env->files, trace_entry, core);
    if (*core->config->name != 'a')
        return true;
    static const uint8_t zeros[MIB];
    for (; probe.to_send && core->connected && env->queued_bytes(env, 0) < ENV_SEND_WINDOW_BYTES;
         probe.to_send--)
        env->send(env, 0, bytes_of(zeros, probe.message_bytes));
    *wake_ns = probe.busy ? 0 : NEVER;
    if (probe.busy)
        return add_directory(env, error);
    return !probe.failing || error_set(error, "out of order");
}

static void probe_describe(struct core *core, Control__Status *status, struct arena *arena)
{
    status->backlog = 0;
}

static const struct core_type probe_type = {
    .name = "probe",
    .has_folder = true,
    .open = probe_open,
    .close = probe_close,
    .connected = probe_connected,
    .disconnected = probe_disconnected,
    .receive = probe_receive,
    .command = probe_command,
    .work = probe_work,
    .describe = probe_describe,
};

static const struct topology pair = {
    .core = &probe_type,
    .node_count = 2,
    .names = (const char *[]){"a", "b"},
    .settings = (struct node_settings[2]){0},
    .edges = (bool[]){false, true, true, false},
    .links = (struct link_shape[4]){{0}},
};

static struct cluster *cluster;
static struct arena arena;
static struct error error;

static void act(size_t node, enum node_action action)
{
    assert_ok(cluster->act(cluster, node, action, &error), &error);
}

static void run_to_ms(int64_t time_ms)
{
    assert_ok(cluster->run_until(cluster, time_ms * MILLISECOND, &error), &error);
}

static void shape(size_t from, size_t to, struct link_shape link)
{
    assert_ok(cluster->shape_link(cluster, from, to, &link, &error), &error);
}

static const Control__Status *status_of(size_t node)
{
    Control__Request request = CONTROL__REQUEST__INIT;
    request.command_case = CONTROL__REQUEST__COMMAND_STATUS;
    return cluster->request(cluster, node, &request, &arena, &error)->status;
}

static void send_from_a(unsigned count, size_t size)
{
    probe.to_send = count;
    probe.message_bytes = size;
    status_of(0);
}

#define assert_trace(expected)                                                                     \
    (assert_string_equal(buffer_text(&probe.trace), expected), probe.trace.size = 0)

static void open_pair(struct sim_config config)
{
    config.topology = &pair;
    cluster = sim_open(&config, &error);
    assert_ok(cluster, &error);
    for (size_t node = 0; node < pair.node_count; node++) {
        struct sim_traits traits = sim_traits(cluster, node);
        traits.redial_ns = 0;
        traits.lag_ns = config.seed ? traits.lag_ns : 0;
        sim_set_traits(cluster, node, &traits);
        act(node, ACTION_START);
    }
    run_to_ms(1000);
    probe.trace.size = 0;
}

static int set_up(void **state)
{
    arena_init(&arena, NULL);
    open_pair((struct sim_config){0});
    return 0;
}

static int tear_down(void **state)
{
    cluster->close(cluster);
    arena_clear(&arena);
    buffer_free(&probe.trace);
    memset(&probe, 0, sizeof probe);
    return 0;
}

static void messages_take_the_links_time(void **state)
{
    shape(0, 1, (struct link_shape){.latency_ns = 20 * MILLISECOND, .bits_per_second = 8000000});
    send_from_a(2, 10000);
    run_to_ms(2000);
    assert_trace("b got at 1030; b got at 1040; ");
    assert_int_equal(status_of(0)->links[0]->messages_sent, 2);
    assert_int_equal(status_of(1)->links[0]->messages_received, 2);
}

static void a_short_cut_only_delays(void **state)
{
    shape(0, 1, (struct link_shape){.cut = true});
    send_from_a(1, 1);
    run_to_ms(3000);
    shape(0, 1, (struct link_shape){0});
    run_to_ms(9000);
    assert_trace("b got at 3000; ");
}

static void a_long_cut_times_out_and_costs_nothing(void **state)
{
    shape(0, 1, (struct link_shape){.cut = true});
    send_from_a(1, 1);
    probe.works = 0;
    run_to_ms(30 * INT64_C(86400000));
    assert_trace("b down at 4000; a down at 4000; ");
    assert_int_equal(probe.works, 2);
    shape(0, 1, (struct link_shape){0});
    run_to_ms(31 * INT64_C(86400000));
    assert_trace("a up at 2592000000; b up at 2592000000; ");
}

static void a_paused_node_is_given_up_on(void **state)
{
    act(1, ACTION_PAUSE);
    run_to_ms(5000);
    assert_trace("a down at 4000; ");
    act(1, ACTION_RESUME);
    run_to_ms(6000);
    assert_trace("b down at 5000; a up at 5000; b up at 5000; ");
}

static void a_reset_or_nonsense_ends_the_connection(void **state)
{
    assert_ok(cluster->reset_link(cluster, 0, 1, &error), &error);
    run_to_ms(2000);
    assert_trace("a down at 1000; b down at 1000; a up at 1000; b up at 1000; ");
    probe.refusing = true;
    send_from_a(3, 1);
    run_to_ms(3000);
    assert_trace("b got at 2000; b down at 2000; a down at 2000; a up at 2000; b up at 2000; ");
}

static void a_full_queue_holds_the_sender_back(void **state)
{
    shape(0, 1, (struct link_shape){.bits_per_second = 80000000});
    send_from_a(20, MIB);
    assert_in_range(probe.to_send, 15, 18);
    run_to_ms(5000);
    assert_int_equal(status_of(1)->links[0]->messages_received, 20);
}

static void a_failing_core_halts_and_starts_afresh(void **state)
{
    probe.failing = true;
    assert_string_equal(status_of(0)->halted, "out of order");
    run_to_ms(2200);
    assert_trace("b down at 1000; ");
    assert_int_equal(cluster->state(cluster, 0), NODE_RUNNING);
    probe.failing = false;
    run_to_ms(4000);
    assert_string_equal(status_of(0)->halted, "");
    assert_true(status_of(0)->links[0]->connected);
}

static void make_directory(size_t node, const char *path)
{
    struct volume *volume = cluster->volume(cluster, node);
    assert_int_equal(volume->make_directory(volume, (struct volume_path){VOLUME_FOLDER, path}), 0);
}

static void the_journal_wakes_the_core_unless_held(void **state)
{
    make_directory(0, "p");
    run_to_ms(2000);
    assert_trace("a p at 1000; ");
    struct sim_traits traits = sim_traits(cluster, 0);
    traits.disk.journal_capacity = 1;
    sim_set_traits(cluster, 0, &traits);
    sim_hold_journal(cluster, 0, true);
    make_directory(0, "q");
    make_directory(0, "r");
    make_directory(0, "s");
    status_of(0);
    run_to_ms(3000);
    sim_hold_journal(cluster, 0, false);
    run_to_ms(4000);
    assert_trace("a q at 3000; a overflow at 3000; ");
}

static void count_name(void *count, const char *name)
{
    ++*(size_t *)count;
}

/* How many more directories the busy probe has made than it has recorded. */
static size_t unrecorded(void)
{
    size_t count = 0;
    struct volume *volume = cluster->volume(cluster, 0);
    volume->list(volume, (struct volume_path){VOLUME_CONFLICTS, ""}, count_name, &count);
    struct store *store = cluster->open_store(cluster, 0, &error);
    for (struct store_walk walk = {.store = store}; store_next(&walk);)
        count--;
    store->close(store);
    return count;
}

static void a_kill_can_land_inside_work(void **state)
{
    size_t seen[2] = {0};
    for (uint64_t seed = 1; seed <= 40; seed++) {
        cluster->close(cluster);
        probe.busy = false;
        open_pair((struct sim_config){.seed = seed});
        probe.busy = true;
        status_of(0);
        act(0, ACTION_KILL);
        assert_int_equal(cluster->state(cluster, 0), NODE_DOWN);
        assert_in_range(unrecorded(), 0, 1);
        seen[unrecorded()]++;
    }
    assert_true(seen[0] && seen[1]);
}

static struct file_stat stat_of(const char *path)
{
    struct file_stat stat = {0};
    struct volume *volume = cluster->volume(cluster, 0);
    volume->stat(volume, (struct volume_path){VOLUME_FOLDER, path}, &stat);
    return stat;
}

static void an_inode_is_reused_at_once(void **state)
{
    make_directory(0, "p");
    struct file_stat first = stat_of("p");
    struct volume *volume = cluster->volume(cluster, 0);
    volume->remove(volume, (struct volume_path){VOLUME_FOLDER, "p"}, FILE_DIRECTORY);
    make_directory(0, "q");
    assert_int_equal(stat_of("q").inode, first.inode);
    assert_int_not_equal(stat_of("q").birth, first.birth);
}

static void a_restore_keeps_mtimes_but_not_identities(void **state)
{
    make_directory(0, "p");
    struct file_stat before = stat_of("p");
    act(0, ACTION_STOP);
    act(0, ACTION_SNAPSHOT);
    make_directory(0, "later");
    run_to_ms(2000);
    act(0, ACTION_RESTORE);
    assert_int_equal(stat_of("later").inode, 0);
    assert_int_equal(stat_of("p").mtime_ns, before.mtime_ns);
    assert_true(stat_of("p").ctime_ns > before.ctime_ns && stat_of("p").birth != before.birth);
}

static void a_region_takes_the_whole_cluster_back(void **state)
{
    cluster->close(cluster);
    struct region *region = region_open(&error);
    open_pair((struct sim_config){.allocator = region_allocator(region)});
    send_from_a(1, MIB);
    run_to_ms(1500);
    shape(0, 1, (struct link_shape){.latency_ns = 5 * MILLISECOND});
    send_from_a(1, 1);
    struct buffer image = {0};
    region_save(region, &image);
    assert_true(image.size < 16 * KIB); /* the large message's block is free, and left out */
    for (int round = 0; round < 2; round++) {
        probe.trace.size = 0;
        make_directory(1, "p");
        run_to_ms(2000);
        assert_trace("b p at 1500; b got at 1505; ");
        act(0, ACTION_KILL);
        region_restore(region, &image);
    }
    cluster->close(cluster);
    buffer_free(&image);
    region_close(region);
    open_pair((struct sim_config){0});
}

static void logs_have_virtual_time(void **state)
{
    struct scratch *scratch = scratch_new();
    cluster->close(cluster);
    open_pair((struct sim_config){.log_directory = scratch->root});
    act(1, ACTION_STOP);
    assert_contains(scratch_read(scratch, "b.log"), "1.000000 info: stopped\n");
    scratch_free(scratch);
}

#define pair_test(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        pair_test(messages_take_the_links_time),
        pair_test(a_short_cut_only_delays),
        pair_test(a_long_cut_times_out_and_costs_nothing),
        pair_test(a_paused_node_is_given_up_on),
        pair_test(a_reset_or_nonsense_ends_the_connection),
        pair_test(a_full_queue_holds_the_sender_back),
        pair_test(a_failing_core_halts_and_starts_afresh),
        pair_test(the_journal_wakes_the_core_unless_held),
        pair_test(a_kill_can_land_inside_work),
        pair_test(an_inode_is_reused_at_once),
        pair_test(a_restore_keeps_mtimes_but_not_identities),
        pair_test(a_region_takes_the_whole_cluster_back),
        pair_test(logs_have_virtual_time),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
