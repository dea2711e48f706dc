#include "tests/support/chunk_rig.h"

#include <string.h>

#include "base/table.h"
#include "proto/message.h"

static struct rig_node *node_of(struct env *env)
{
    return CONTAINER_OF(env, struct rig_node, env);
}

static int64_t now_ns(struct env *env)
{
    return node_of(env)->rig->now_ns;
}

static uint64_t draw(struct env *env)
{
    return hash_u64(1, ++node_of(env)->rig->draws);
}

/* A node is its own peer too, though never connected, so a peer's index is its member's. */
static void send_message(struct env *env, size_t peer, struct bytes message)
{
    struct rig *rig = node_of(env)->rig;
    size_t from = node_of(env)->config.member;
    assert_true(rig->is_joined[from][peer]);
    struct rig_letter *letter = ARRAY_ADD(NULL, &rig->letters);
    *letter = (struct rig_letter){from, peer, rig->now_ns + rig->delays_ns[from]};
    buffer_append(&letter->body, message.data, message.size);
}

static size_t queued_bytes(struct env *env, size_t peer)
{
    return 0;
}

static void ignore_log(struct env *env, enum log_level level, const char *text)
{
}

static void notify(struct env *env, const Control__Event *event)
{
    struct rig *rig = node_of(env)->rig;
    rig->answer_count++;
    rig->failure_count += event->answer->outcome != CONTROL__ANSWER__OUTCOME__DONE;
    rig->answer = message_copy(&event->answer->base, rig->arena);
}

static void read_options(struct rig *rig, const char *options)
{
    const char *spaced = arena_printf(rig->arena, " %s ", options);
    size_t found = 0;
    for (size_t i = 0; i < CHUNK_OPTION_COUNT; i++) {
        const char *given = strstr(spaced, arena_printf(rig->arena, " %s=", chunk_options[i].name));
        const char *text = given ? strchr(given, '=') + 1 : chunk_options[i].default_text;
        struct error error;
        text = arena_printf(rig->arena, "%.*s", (int)strcspn(text, " "), text);
        assert_ok(option_parse(&chunk_options[i], text, &rig->options[i], &error), &error);
        found += given != NULL;
    }
    assert_int_equal(found, test_count(options, "="));
}

struct rig *rig_new(struct scratch *scratch, size_t server_count, const char *options)
{
    static const int64_t roles[] = {CHUNK_MASTER, CHUNK_CLIENT, CHUNK_SERVER};
    struct rig *rig = arena_new(&scratch->arena, 1, sizeof *rig);
    *rig = (struct rig){&scratch->arena, RIG_FIRST_SERVER + server_count, .now_ns = SECOND};
    read_options(rig, options);
    const char **names = arena_new(rig->arena, rig->node_count, sizeof *names);
    const int64_t **member_options = arena_new(rig->arena, rig->node_count, sizeof *member_options);
    for (size_t i = 0; i < rig->node_count; i++) {
        names[i] = arena_printf(rig->arena, "node%zu", i);
        member_options[i] = &roles[MIN(i, RIG_FIRST_SERVER)];
        rig->delays_ns[i] = 100 * MICROSECOND;
    }
    for (size_t i = 0; i < rig->node_count; i++) {
        struct rig_node *node = &rig->nodes[i];
        struct error error;
        node->rig = rig;
        node->env = (struct env){.now_ns = now_ns,
                                 .wall_ns = now_ns,
                                 .random = draw,
                                 .send = send_message,
                                 .queued_bytes = queued_bytes,
                                 .log = ignore_log,
                                 .notify = notify};
        for (size_t peer = 0; peer < rig->node_count; peer++)
            node->peers[peer] = (struct peer_config){.name = names[peer], .member = peer};
        node->config = (struct core_config){.name = names[i],
                                            .members = names,
                                            .member_count = rig->node_count,
                                            .peers = node->peers,
                                            .peer_count = rig->node_count,
                                            .options = rig->options,
                                            .member = i,
                                            .member_options = member_options};
        node->database = memory_database_new(NULL);
        assert_ok(rig_start(rig, i, &error), &error);
    }
    return rig;
}

void rig_free(struct rig *rig)
{
    for (size_t i = 0; i < rig->node_count; i++) {
        rig_kill(rig, i);
        memory_database_free(rig->nodes[i].database);
    }
    ARRAY_FREE(NULL, &rig->letters);
}

void rig_join(struct rig *rig, size_t one, size_t other, bool is_joined)
{
    struct rig_node *ends[] = {&rig->nodes[one], &rig->nodes[other]};
    if (one == other || !ends[0]->core || !ends[1]->core || rig->is_joined[one][other] == is_joined)
        return;
    rig->is_joined[one][other] = rig->is_joined[other][one] = is_joined;
    size_t kept = 0;
    ARRAY_EACH (letter, &rig->letters) {
        if (rig->is_joined[letter->from][letter->to])
            rig->letters.items[kept++] = *letter;
        else
            buffer_free(&letter->body);
    }
    rig->letters.count = kept;
    (is_joined ? chunk_core.connected : chunk_core.disconnected)(ends[0]->core, other);
    (is_joined ? chunk_core.connected : chunk_core.disconnected)(ends[1]->core, one);
    ends[0]->wake_ns = ends[1]->wake_ns = 0;
}

bool rig_start(struct rig *rig, size_t index, struct error *error)
{
    struct rig_node *node = &rig->nodes[index];
    node->env.store = memory_store_open(node->database);
    node->core = chunk_core.open(&node->env, &node->config, error);
    node->wake_ns = 0;
    if (!node->core)
        node->env.store->close(node->env.store);
    for (size_t other = 0; other < rig->node_count; other++)
        rig_join(rig, index, other, true);
    return node->core != NULL;
}

void rig_kill(struct rig *rig, size_t index)
{
    struct rig_node *node = &rig->nodes[index];
    if (!node->core)
        return;
    for (size_t other = 0; other < rig->node_count; other++)
        rig_join(rig, index, other, false);
    chunk_core.close(node->core);
    node->env.store->close(node->env.store);
    node->core = NULL;
}

static void deliver(struct rig *rig, size_t index)
{
    struct rig_letter letter = rig->letters.items[index];
    memmove(&rig->letters.items[index], &rig->letters.items[index + 1],
            (--rig->letters.count - index) * sizeof letter);
    struct arena arena;
    struct error error;
    arena_init(&arena, NULL);
    if (rig->watch)
        rig->watch(rig, &letter,
                   message_unpack(&chunk__frame__descriptor, buffer_bytes(&letter.body), &arena));
    if (rig->is_joined[letter.from][letter.to] &&
        !chunk_core.receive(rig->nodes[letter.to].core, letter.from, buffer_bytes(&letter.body),
                            &error)) {
        assert_non_null(rig->watch);
        rig->refused_count++;
        rig_join(rig, letter.from, letter.to, false);
        rig_join(rig, letter.from, letter.to, true);
    }
    rig->nodes[letter.to].wake_ns = 0;
    arena_clear(&arena);
    buffer_free(&letter.body);
}

/* False if nothing is due by then. */
static bool step(struct rig *rig, int64_t until_ns)
{
    struct rig_node *worker = NULL;
    const struct rig_letter *first = NULL;
    for (struct rig_node *node = rig->nodes; node < rig->nodes + rig->node_count; node++)
        worker = node->core && (!worker || node->wake_ns < worker->wake_ns) ? node : worker;
    ARRAY_EACH (letter, &rig->letters)
        first = !first || letter->due_ns < first->due_ns ? letter : first;
    int64_t work_ns = worker ? worker->wake_ns : NEVER;
    int64_t due_ns = first ? MIN(first->due_ns, work_ns) : work_ns;
    if (due_ns > until_ns)
        return false;
    rig->now_ns = MAX(rig->now_ns, due_ns);
    struct error error;
    if (worker && work_ns == due_ns)
        assert_ok(chunk_core.work(worker->core, &worker->wake_ns, &error), &error);
    else
        deliver(rig, (size_t)(first - rig->letters.items));
    return true;
}

void rig_run(struct rig *rig, int64_t duration_ns)
{
    int64_t until_ns = rig->now_ns + duration_ns;
    while (step(rig, until_ns)) {
    }
    rig->now_ns = until_ns;
}

static void obey(struct rig *rig, size_t node, const Control__Request *request)
{
    struct error error;
    assert_ok(chunk_core.command(rig->nodes[node].core, request, &error), &error);
    rig->nodes[node].wake_ns = 0;
}

void rig_command(struct rig *rig, size_t node, Control__Request__CommandCase command)
{
    obey(rig, node, &(Control__Request){.command_case = command});
}

void rig_settle(struct rig *rig)
{
    for (int round = 0; round < 1000; round++) {
        uint64_t backlog = 0;
        for (size_t node = 0; node < rig->node_count; node++) {
            if (rig->nodes[node].core)
                rig_command(rig, node, CONTROL__REQUEST__COMMAND_SETTLE);
        }
        rig_run(rig, 50 * MILLISECOND);
        for (size_t node = 0; node < rig->node_count; node++)
            backlog += rig->nodes[node].core ? rig_status(rig, node).backlog : 0;
        if (backlog == 0 && rig->letters.count == 0)
            return;
    }
    fail_msg("the cores did not settle");
}

void rig_begin(struct rig *rig, Control__Call call)
{
    rig->answer = NULL;
    obey(rig, RIG_CLIENT,
         &(Control__Request){.command_case = CONTROL__REQUEST__COMMAND_CALL, .call = &call});
}

const Control__Answer *rig_await(struct rig *rig)
{
    int64_t until_ns = rig->now_ns + 600 * SECOND;
    while (!rig->answer && step(rig, until_ns)) {
    }
    if (!rig->answer)
        test_abort(__FILE__, __LINE__, "a call got no answer");
    return rig->answer;
}

Control__Status rig_status(struct rig *rig, size_t node)
{
    Control__Status status = CONTROL__STATUS__INIT;
    chunk_core.describe(rig->nodes[node].core, &status, rig->arena);
    return status;
}

uint64_t rig_count(struct rig *rig, const char *counter)
{
    uint64_t sum = 0;
    for (size_t node = 0; node < rig->node_count; node++) {
        Control__Status status =
            rig->nodes[node].core ? rig_status(rig, node) : (Control__Status){0};
        for (size_t i = 0; i < status.n_counters; i++)
            sum += strcmp(status.counters[i]->name, counter) == 0 ? status.counters[i]->value : 0;
    }
    return sum;
}

const Chunk__Facts *rig_facts(struct rig *rig, size_t node)
{
    struct error error;
    struct store *store = memory_store_open_read_only(rig->nodes[node].database);
    const ProtobufCMessage *facts = chunk_core.inspect(store, rig->arena, &error);
    store->close(store);
    assert_ok(facts, &error);
    return (const Chunk__Facts *)facts;
}
