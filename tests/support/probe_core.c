#include "tests/support/probe_core.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum counter {
    CONNECTIONS,
    RECEIVED,
    MOST_QUEUED,
    TURNS,
    WALL_NS,
    COUNTER_COUNT,
};

struct probe {
    struct env *env;
    bool connected, stalling;
    uint64_t next_sent, next_received, unsent;
    struct buffer message;
    uint64_t counters[COUNTER_COUNT];
};

static struct probe *probe_of(struct core *core)
{
    return (struct probe *)core;
}

static struct core *open_probe(struct env *env, const struct core_config *config,
                               struct error *error)
{
    struct bytes key = bytes_of_text("claimed"), value;
    bool claim = !env->store->get(env->store, 0, key, &value);
    if (!env->files->check_root(env->files, claim, error))
        return NULL;
    env->store->put(env->store, 0, key, key);
    int watch, code = env->files->watch(env->files, &(struct file_place){.directory = ""}, &watch);
    if ((code && !error_errno(error, code, "watch")) || !env->store->commit(env->store, error))
        return NULL;
    struct probe *probe = NEW(NULL, struct probe);
    probe->env = env;
    return (struct core *)probe;
}

static void close_probe(struct core *core)
{
    buffer_free(&probe_of(core)->message);
    memory_free(NULL, core);
}

static void connected(struct core *core, size_t peer)
{
    struct probe *probe = probe_of(core);
    assert(!probe->connected);
    probe->connected = true;
    probe->next_sent = probe->next_received = 0;
    probe->counters[CONNECTIONS]++;
}

static void disconnected(struct core *core, size_t peer)
{
    assert(probe_of(core)->connected);
    probe_of(core)->connected = false;
}

static bool receive(struct core *core, size_t peer, struct bytes message, struct error *error)
{
    struct probe *probe = probe_of(core);
    assert(probe->connected);
    if (message.size < sizeof(uint64_t))
        return error_set(error, "garbled");
    if (bytes_get_u64(message.data) != probe->next_received++)
        abort();
    probe->counters[RECEIVED] += message.size;
    return true;
}

static void send_next(struct probe *probe)
{
    bytes_put_u64(probe->message.data, probe->next_sent++);
    probe->env->send(probe->env, 0, buffer_bytes(&probe->message));
}

static bool command(struct core *core, const Control__Request *request, struct error *error)
{
    struct probe *probe = probe_of(core);
    if (request->command_case != CONTROL__REQUEST__COMMAND_SYNC)
        return true;
    char *word = request->sync->from;
    if (strncmp(word, "send ", 5) == 0) {
        probe->unsent += strtoull(word + 5, &word, 10);
        size_t size = strtoull(word, NULL, 10);
        probe->message.size = 0;
        memset(buffer_extend(&probe->message, size), 0, size);
    } else if (strcmp(word, "flood") == 0) {
        for (; probe->unsent; probe->unsent--)
            send_next(probe);
    } else if (strcmp(word, "garble") == 0) {
        probe->env->send(probe->env, 0, bytes_of(NULL, 0));
    } else if (strcmp(word, "stall") == 0) {
        probe->stalling = true;
    } else {
        return error_set(error, "no such command");
    }
    return true;
}

static void notify_if_written(void *context, const struct journal_entry *entry)
{
    struct env *env = context;
    if (entry->kind != JOURNAL_WRITTEN)
        return;
    Control__Event event = CONTROL__EVENT__INIT;
    Control__Installed installed = CONTROL__INSTALLED__INIT;
    if (strcmp(entry->name, "installed") == 0) {
        event.what_case = CONTROL__EVENT__WHAT_INSTALLED;
        event.installed = &installed;
    }
    env->notify(env, &event);
}

static bool work(struct core *core, int64_t *wake_ns, struct error *error)
{
    struct probe *probe = probe_of(core);
    struct env *env = probe->env;
    struct file_stat stat;
    const struct file_place go = {.directory = "", .name = "go"};
    while (probe->stalling && env->files->stat(env->files, &go, &stat))
        usleep(1000);
    probe->stalling = false;

    probe->counters[TURNS]++;
    env->files->read_journal(env->files, notify_if_written, env);
    while (probe->connected && probe->unsent && env->queued_bytes(env, 0) < ENV_SEND_WINDOW_BYTES) {
        send_next(probe);
        probe->unsent--;
        uint64_t queued = env->queued_bytes(env, 0);
        probe->counters[MOST_QUEUED] = MAX(probe->counters[MOST_QUEUED], queued);
    }
    *wake_ns = NEVER;
    return env->files->check_root(env->files, false, error);
}

static void describe(struct core *core, Control__Status *status, struct arena *arena)
{
    static char *const names[COUNTER_COUNT] = {"connections", "received", "most_queued", "turns",
                                               "wall_ns"};
    struct probe *probe = probe_of(core);
    probe->counters[WALL_NS] = (uint64_t)probe->env->wall_ns(probe->env);
    status->backlog = probe->unsent;
    status->n_counters = COUNTER_COUNT;
    status->counters = arena_new(arena, COUNTER_COUNT, sizeof *status->counters);
    for (size_t i = 0; i < COUNTER_COUNT; i++) {
        Control__Counter *counter = status->counters[i] = arena_new(arena, 1, sizeof *counter);
        control__counter__init(counter);
        counter->name = names[i];
        counter->value = probe->counters[i];
    }
}

const struct core_type probe_core = {
    .name = "probe",
    .has_folder = true,
    .open = open_probe,
    .close = close_probe,
    .connected = connected,
    .disconnected = disconnected,
    .receive = receive,
    .command = command,
    .work = work,
    .describe = describe,
};
