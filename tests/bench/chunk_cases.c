/* `put` and `get` as a user runs them, on a chunk cluster with three copies. */
#include <fcntl.h>
#include <openssl/ssl.h>
#include <pthread.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/system/clock.h"
#include "base/system/file.h"
#include "base/system/socket.h"
#include "tests/bench/bench.h"
#include "tests/support/credentials.h"
#include "tests/support/up.h"
#include "tests/support/wire.h"

#define COPIES 3
#define BLOCK_BYTES (256 * KIB)
#define SAMPLE_NS (5 * MILLISECOND)
/* Runs that touch no disk are short, so the median of several is taken. */
#define ROUNDS 5

static const char *const process_names[] = {"nodes.c1.pid", "nodes.master.pid", "nodes.n1.pid",
                                            "nodes.n2.pid", "nodes.n3.pid",     "pid"};

struct transfer_bench {
    struct scratch *scratch;
    size_t size;
    pid_t pids[COUNT_OF(process_names)]; /* the client node's is the first */
    double peak_mib;                     /* of the command and the client node together */
};

struct cost {
    double seconds, processor_seconds;
};

static void require_that(bool holds, const char *what)
{
    if (!holds)
        test_abort(__FILE__, __LINE__, what);
}

static double processor_seconds_of(pid_t pid)
{
    clockid_t clock;
    struct timespec time = {0};
    require_that(clock_getcpuclockid(pid, &clock) == 0 && clock_gettime(clock, &time) == 0,
                 "a process of the cluster has ended");
    return (double)clock_from_timespec(time) / SECOND;
}

/* So far: of the whole cluster and the commands, or else of this process. */
static struct cost spent(const struct transfer_bench *cluster)
{
    struct cost cost = {(double)clock_steady_ns() / SECOND, cluster ? 0 : processor_seconds_of(0)};
    if (!cluster)
        return cost;
    struct rusage commands;
    getrusage(RUSAGE_CHILDREN, &commands);
    cost.processor_seconds = (double)(commands.ru_utime.tv_sec + commands.ru_stime.tv_sec) +
                             (double)(commands.ru_utime.tv_usec + commands.ru_stime.tv_usec) / 1e6;
    for (size_t i = 0; i < COUNT_OF(cluster->pids); i++)
        cost.processor_seconds += processor_seconds_of(cluster->pids[i]);
    return cost;
}

static struct cost spent_since(const struct transfer_bench *cluster, struct cost start)
{
    struct cost now = spent(cluster);
    return (struct cost){now.seconds - start.seconds,
                         now.processor_seconds - start.processor_seconds};
}

static struct cost run_command(struct transfer_bench *self, const char *words)
{
    struct cost start = spent(self);
    struct shell_job job = shell_start(self->scratch, "exec replibed %s", words);
    while (!process_has_ended(&job.process, SAMPLE_NS)) {
        pid_t command = job.process.pid, node = self->pids[0];
        double shared_mib =
            MAX(bench_memory_mib(command, "RssShmem"), bench_memory_mib(node, "RssShmem"));
        double mib =
            bench_memory_mib(command, "RssAnon") + bench_memory_mib(node, "RssAnon") + shared_mib;
        self->peak_mib = MAX(self->peak_mib, mib);
    }
    shell_finish(&job, 0);
    return spent_since(self, start);
}

static struct cost copy_plainly(const struct transfer_bench *self, int copies, bool is_durable)
{
    static uint8_t block[BLOCK_BYTES];
    struct cost start = spent(NULL);
    for (int copy = 0; copy < copies; copy++) {
        int from = open(scratch_path(self->scratch, "source"), O_RDONLY | O_CLOEXEC);
        int to = open(scratch_path(self->scratch, "plain%d", copy), O_WRONLY | O_CREAT | O_CLOEXEC,
                      0644);
        for (size_t size = sizeof block; size > 0;)
            require_that(descriptor_read(from, block, &size) == 0 &&
                             descriptor_write(to, bytes_of(block, size)) == 0,
                         "a plain copy failed; it needs room for 8 times the file");
        require_that(!is_durable || fsync(to) == 0, "a flush failed");
        close(from);
        close(to);
    }
    struct cost cost = spent_since(NULL, start);
    shell(self->scratch, "rm plain?");
    return cost;
}

struct tls_end {
    SSL *tls;
    size_t size;
};

static void *send_over_tls(void *context)
{
    static uint8_t block[BLOCK_BYTES];
    const struct tls_end *end = context;
    bool sent = SSL_accept(end->tls) == 1;
    for (size_t done = 0; sent && done < end->size; done += sizeof block)
        sent = SSL_write(end->tls, block, sizeof block) > 0;
    return NULL;
}

/* From memory to memory, a thread at each end, with the nodes' own settings. */
static struct cost stream_over_tls(const struct transfer_bench *self)
{
    static uint8_t block[BLOCK_BYTES];
    struct identity *identity = credentials_load(self->scratch, "tls", ROLE_NODE, "plain");
    struct wire wire;
    wire_open(&wire);
    int near = wire_dial(wire.target_port), far = wire_accept(&wire);
    socket_make_prompt(near);
    socket_make_prompt(far);
    struct tls_end sender = {SSL_new(identity->tls), self->size};
    SSL *receiver = SSL_new(identity->tls);
    SSL_set_fd(sender.tls, far);
    SSL_set_fd(receiver, near);
    pthread_t thread;
    require_that(pthread_create(&thread, NULL, send_over_tls, &sender) == 0 &&
                     SSL_connect(receiver) == 1,
                 "TLS did not start");
    struct cost start = spent(NULL);
    for (size_t done = 0, count; done < self->size; done += count)
        require_that(SSL_read_ex(receiver, block, sizeof block, &count) == 1, "the stream broke");
    pthread_join(thread, NULL);
    struct cost cost = spent_since(NULL, start);
    SSL_free(sender.tls);
    SSL_free(receiver);
    close(near);
    close(far);
    wire_close(&wire);
    identity_free(identity);
    return cost;
}

static int compare_costs(const void *a, const void *b)
{
    return COMPARE(((const struct cost *)a)->seconds, ((const struct cost *)b)->seconds);
}

static struct cost median_cost(struct cost *costs)
{
    array_sort(costs, ROUNDS, sizeof *costs, compare_costs);
    return costs[ROUNDS / 2];
}

static void report_cost(struct bench *bench, const struct transfer_bench *self, const char *what,
                        struct cost cost, const char *baseline, struct cost plain, double target)
{
    double mib = (double)self->size / MIB;
    bench_report(bench, (struct measurement){what, "MiB/s", mib / cost.seconds, baseline,
                                             mib / plain.seconds, .least_ratio = target});
    bench_report(bench, (struct measurement){"  all processes' processor time", "s/GiB",
                                             cost.processor_seconds * 1024 / mib, baseline,
                                             plain.processor_seconds * 1024 / mib});
}

static void measure_gets(struct bench *bench, struct transfer_bench *self)
{
    struct cost plain[ROUNDS], stored[ROUNDS], dropped[ROUNDS], copied[ROUNDS];
    const char *copy = scratch_path(self->scratch, "copy");
    for (int round = 0; round < ROUNDS; round++) {
        plain[round] = stream_over_tls(self);
        copied[round] = copy_plainly(self, 1, false);
        dropped[round] = run_command(self, "get large /dev/null");
        stored[round] = run_command(self, "get large copy");
        require_that(bench_file_holds(copy, 1, self->size) && unlink(copy) == 0,
                     "the copy differs");
    }
    struct cost first = dropped[0];
    report_cost(bench, self, "get, to a file", median_cost(stored), "loopback TLS",
                median_cost(plain), 0.5);
    report_cost(bench, self, "get, to a file", median_cost(stored), "a local copy",
                median_cost(copied), 0);
    report_cost(bench, self, "the first get, to /dev/null", first, "loopback TLS",
                median_cost(plain), 0);
    report_cost(bench, self, "get, to /dev/null", median_cost(dropped), "loopback TLS",
                median_cost(plain), 0);
}

void bench_chunk_transfer(struct bench *bench)
{
    /* The supervisor ends by itself if a failure has its directory removed. */
    struct transfer_bench self = {.scratch = bench->scratch,
                                  .size = bench_scaled(bench, 1024) * MIB};
    shell(self.scratch, "replibed up '{protocol: chunk, nodes: %d}' --page off", COPIES);
    for (size_t i = 0; i < COUNT_OF(process_names); i++)
        self.pids[i] = (pid_t)up_number(self.scratch, process_names[i]);
    double idle_mib = bench_memory_mib(self.pids[0], "RssAnon");
    bench_write_file(bench, scratch_path(self.scratch, "source"), 1, self.size);
    bench_flush(bench);

    struct cost plain = copy_plainly(&self, COPIES, true),
                put = run_command(&self, "put source large");
    const char *what =
        arena_printf(&self.scratch->arena, "put of %zu MiB, three copies", self.size / MIB);
    report_cost(bench, &self, what, put, "three durable writes", plain, 0.5);
    measure_gets(bench, &self);
    bench_report(bench, (struct measurement){"peak memory, command and client", "MiB",
                                             self.peak_mib, "the client when idle", idle_mib, 64});
    shell(self.scratch, "replibed down");
}
