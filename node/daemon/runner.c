#include "node/daemon/runner.h"

#include <poll.h>
#include <pthread.h>
#include <string.h>

#include "base/array.h"
#include "base/system/clock.h"
#include "node/daemon/host_env.h"
#include "node/daemon/upkeep.h"
#include "node/mirror/mirror.h"
#include "proto/message.h"

#define RETRY_NS (200 * MILLISECOND)
/* A core that fails again sooner than this, and in the same way, has not really recovered. */
#define RECOVERED_NS (5 * SECOND)
#define LIGHT_MESSAGE_BYTES (4 * KIB)

struct answer {
    uint64_t connection, id;
    const char *refusal;
};

struct runner {
    pthread_t thread;
    pthread_mutex_t turn; /* held by the thread that is calling the core */
    int64_t asleep_until_ns;
    struct host_env host;
    const struct core_type *type;
    bool testbed, stopping;

    struct core *core; /* NULL while it is halted */
    int64_t wake_ns, started_ns;
    struct error cause; /* of the last halt */
    bool halted;        /* as the network was last told */
    bool halt_logged;

    struct arena arena; /* for one turn's requests and replies */
    ARRAY(struct answer) answers;
};

static void tell_network(struct runner *self, struct envelope envelope, const char *text)
{
    exchange_post(self->host.exchange, TO_NETWORK, envelope, bytes_of_text(text));
}

static void close_core(struct runner *self)
{
    memset(self->host.links, 0, self->host.config->core.peer_count * sizeof *self->host.links);
    if (self->core)
        self->type->close(self->core);
    self->core = NULL;
    host_env_close(&self->host);
}

static void halt(struct runner *self, struct error *cause)
{
    if (cause->kind == ERROR_DAMAGE)
        upkeep_advise(self->host.config, cause);
    Control__Event closed = CONTROL__EVENT__INIT;
    closed.what_case = CONTROL__EVENT__WHAT_CLOSED;
    closed.closed = &(Control__Empty)CONTROL__EMPTY__INIT;
    if (self->core && !self->type->has_folder)
        self->host.env.notify(&self->host.env, &closed);
    close_core(self);
    struct error reason;
    error_set(&reason, "%s halted: %s", self->host.config->core.name, cause->message);
    callers_give_up(&self->host.callers, reason.message);
    int64_t now_ns = clock_steady_ns();
    bool is_news = strcmp(cause->message, self->cause.message) != 0 ||
                   (!self->halted && now_ns - self->started_ns >= RECOVERED_NS);
    if (is_news)
        log_line(LOG_ERROR, "halted: %s", cause->message);
    if (is_news || !self->halted)
        tell_network(self, (struct envelope){.kind = LETTER_HALTED}, cause->message);
    self->halt_logged |= is_news;
    self->halted = true;
    self->cause = *cause;
    self->wake_ns = now_ns + RETRY_NS;
}

static void start_core(struct runner *self)
{
    struct error error;
    self->started_ns = clock_steady_ns();
    if (host_env_open(&self->host, &error))
        self->core = self->type->open(&self->host.env, &self->host.config->core, &error);
    if (self->core)
        return;
    halt(self, &error);
    /* Each try reads all of the database's rows, which must not keep a disk busy for good. */
    if (error.kind == ERROR_DAMAGE)
        self->wake_ns += 10 * (clock_steady_ns() - self->started_ns);
}

static void work(struct runner *self)
{
    struct error error;
    if (!self->type->work(self->core, &self->wake_ns, &error)) {
        halt(self, &error);
    } else if (self->halted) {
        if (self->halt_logged)
            log_line(LOG_INFO, "running again");
        self->halted = self->halt_logged = false;
        tell_network(self, (struct envelope){.kind = LETTER_RUNNING}, "");
    }
}

static void disconnect(struct runner *self, size_t peer)
{
    self->host.links[peer] = (struct core_link){0};
    self->type->disconnected(self->core, peer);
}

static void take_peer_letter(struct runner *self, struct envelope envelope, struct bytes body)
{
    struct core_link *link = &self->host.links[envelope.peer];
    struct error error;
    /* The network ends every connection when it hears of a halt, even one that opened since. */
    if (self->halted)
        return;
    if (envelope.kind == LETTER_CONNECTED) {
        *link = (struct core_link){.connection = envelope.connection};
        self->type->connected(self->core, envelope.peer);
    } else if (envelope.connection != link->connection ||
               (link->is_overrun && envelope.kind != LETTER_DISCONNECTED)) {
        return;
    } else if (envelope.kind == LETTER_DISCONNECTED) {
        disconnect(self, envelope.peer);
    } else if (self->type->receive(self->core, envelope.peer, body, &error)) {
        link->messages_received++;
    } else {
        error_wrap(&error, "%s broke the protocol",
                   self->host.config->core.peers[envelope.peer].name);
        envelope.kind = LETTER_DISCONNECTED;
        tell_network(self, envelope, error.message);
        disconnect(self, envelope.peer);
    }
}

static bool command(struct runner *self, const Control__Request *request, struct error *error)
{
    if (self->core)
        return self->type->command(self->core, request, error);
    return request->command_case == CONTROL__REQUEST__COMMAND_STATUS ||
           error_set(error, "the node is halted: %s", self->cause.message);
}

static bool take_call(struct runner *self, uint64_t connection, Control__Request *request,
                      struct error *error)
{
    if (!callers_admit(&self->host.callers, connection, request, error))
        return false;
    bool taken = command(self, request, error);
    if (!taken)
        callers_withdraw(&self->host.callers, connection, request->call->id);
    return taken;
}

static void discard_drafts(struct runner *self)
{
    Control__Call call;
    Control__Request request = CONTROL__REQUEST__INIT;
    request.command_case = CONTROL__REQUEST__COMMAND_CALL;
    request.call = &call;
    for (struct error unused; self->core && callers_next_discard(&self->host.callers, &call);) {
        command(self, &request, &unused);
        self->wake_ns = 0;
    }
}

static bool obey(struct runner *self, uint64_t connection, Control__Request *request,
                 struct error *error)
{
    switch (request->command_case) {
    case CONTROL__REQUEST__COMMAND__NOT_SET:
        return error_set(error, "this node does not know that command");
    case CONTROL__REQUEST__COMMAND_GLANCE:
        return true;
    case CONTROL__REQUEST__COMMAND_SUBSCRIBE:
        host_env_subscribe(&self->host);
        return true;
    case CONTROL__REQUEST__COMMAND_CLOCK_OFFSET_NS:
        if (self->testbed)
            self->host.clock_offset_ns = request->clock_offset_ns;
        return self->testbed || error_set(error, "a clock offset needs a node run with --testbed");
    case CONTROL__REQUEST__COMMAND_ATTACH:
        return callers_attach(&self->host.callers, connection, request->attach, self->testbed,
                              error);
    case CONTROL__REQUEST__COMMAND_CALL:
        return take_call(self, connection, request, error);
    default:
        return command(self, request, error);
    }
}

static void take_request(struct runner *self, const struct letter *letter)
{
    Control__Request *request =
        message_unpack_in_place(&control__request__descriptor, letter_body(letter), &self->arena);
    struct error error;
    bool obeyed = request ? obey(self, letter->envelope.connection, request, &error)
                          : error_set(&error, "the request is malformed");
    *ARRAY_ADD(NULL, &self->answers) =
        (struct answer){letter->envelope.connection, request ? request->id : 0,
                        obeyed ? "" : arena_printf(&self->arena, "%s", error.message)};
}

static void send_answers(struct runner *self)
{
    Control__Status status = CONTROL__STATUS__INIT;
    if (self->core)
        self->type->describe(self->core, &status, &self->arena);
    else
        status.halted = self->cause.message;
    host_env_describe(&self->host, &status, &self->arena);

    ARRAY_EACH (answer, &self->answers) {
        Control__Reply reply = CONTROL__REPLY__INIT;
        reply.id = answer->id;
        reply.error = (char *)answer->refusal;
        reply.status = &status;
        exchange_post_message(
            self->host.exchange,
            (struct envelope){.kind = LETTER_REPLY, .connection = answer->connection}, &reply.base);
    }
    ARRAY_FREE(NULL, &self->answers);
    arena_clear(&self->arena);
}

static void take_letters(struct runner *self)
{
    struct list letters;
    exchange_take(self->host.exchange, TO_CORE, &letters);
    LIST_EACH (letter, &letters, struct letter, link) {
        if (letter->envelope.kind == LETTER_STOP)
            self->stopping = true;
        else if (letter->envelope.kind == LETTER_REQUEST)
            take_request(self, letter);
        else if (letter->envelope.kind == LETTER_DEPARTED)
            callers_detach(&self->host.callers, letter->envelope.connection);
        else
            take_peer_letter(self, letter->envelope, letter_body(letter));
        exchange_discard(self->host.exchange, TO_CORE, letter);
        if (self->core && self->type->is_full && self->type->is_full(self->core))
            work(self);
    }
}

static void wait_for_work(struct runner *self)
{
    int64_t now_ns = clock_steady_ns();
    if (self->wake_ns <= now_ns)
        return;
    struct files *files = self->host.env.files;
    struct pollfd sources[] = {
        {.fd = exchange_descriptor(self->host.exchange, TO_CORE), .events = POLLIN},
        {.fd = files ? mirror_journal_descriptor(files) : -1, .events = POLLIN},
    };
    int64_t until_ns = self->asleep_until_ns = self->wake_ns;
    struct timespec delay = clock_to_timespec(until_ns - now_ns);
    /* Other cores may rest with a transaction open, whose lock must not be held to take this one.
     */
    if (self->type->is_light)
        pthread_mutex_unlock(&self->turn);
    ppoll(sources, COUNT_OF(sources), until_ns == NEVER ? NULL : &delay, NULL);
    if (self->type->is_light)
        pthread_mutex_lock(&self->turn);
}

static void *run(void *argument)
{
    struct runner *self = argument;
    pthread_mutex_lock(&self->turn);
    for (;;) {
        if (!self->core && clock_steady_ns() >= self->wake_ns)
            start_core(self);
        take_letters(self);
        if (self->stopping)
            break;
        if (self->core)
            work(self);
        if (self->answers.count)
            send_answers(self);
        discard_drafts(self);
        wait_for_work(self);
    }
    close_core(self);
    pthread_mutex_unlock(&self->turn);
    return NULL;
}

bool runner_take_at_once(struct runner *runner, struct envelope envelope, struct bytes message)
{
    struct exchange *exchange = runner->host.exchange;
    if (!runner->type->is_light || message.size > LIGHT_MESSAGE_BYTES ||
        pthread_mutex_trylock(&runner->turn) != 0)
        return false;
    bool is_taken = runner->core && !runner->halted && exchange_is_empty(exchange, TO_CORE) &&
                    runner->type->is_light(runner->core, message);
    if (is_taken) {
        exchange_hush(exchange, TO_NETWORK);
        take_peer_letter(runner, envelope, message);
        work(runner);
        if (runner->wake_ns < runner->asleep_until_ns)
            exchange_ring(exchange, TO_CORE);
    }
    pthread_mutex_unlock(&runner->turn);
    return is_taken;
}

static void free_runner(struct runner *self)
{
    ARRAY_FREE(NULL, &self->answers);
    arena_clear(&self->arena);
    host_env_free(&self->host);
    pthread_mutex_destroy(&self->turn);
    memory_free(NULL, self);
}

struct runner *runner_start(const struct node_config *config, bool testbed,
                            struct exchange *exchange, struct error *error)
{
    struct runner *self = NEW(NULL, struct runner);
    self->type = config->type;
    self->testbed = testbed;
    pthread_mutex_init(&self->turn, NULL);
    host_env_init(&self->host, config, exchange);
    arena_init(&self->arena, NULL);
    int code = pthread_create(&self->thread, NULL, run, self);
    if (!code) {
        pthread_setname_np(self->thread, "replibed-core");
        return self;
    }
    error_errno(error, code, "start the core's thread");
    free_runner(self);
    return NULL;
}

void runner_stop(struct runner *runner)
{
    if (!runner)
        return;
    exchange_post(runner->host.exchange, TO_CORE, (struct envelope){.kind = LETTER_STOP},
                  bytes_of(NULL, 0));
    pthread_join(runner->thread, NULL);
    free_runner(runner);
}
