#include "node/daemon/doorman.h"

#include <errno.h>
#include <event2/event.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "node/access/access_server.h"
#include "node/access/file_service.h"
#include "node/protocols/layout.h"
#include "proto/net/address.h"

struct doorman {
    const struct node_config *config;
    struct file_service *files;
};

static Access__Description *describe(const struct node_config *config, struct arena *arena)
{
    const struct core_config *core = &config->core;
    Access__Description *self = arena_new(arena, 1, sizeof *self);
    access__description__init(self);
    self->protocol = (char *)config->type->name;
    self->options = (int64_t *)core->options;
    self->n_options = config->type->option_count;
    self->layout = layout_hash(config->type, core);
    self->members = (char **)core->members;
    self->n_members = core->member_count;
    self->pulls_from = arena_new(arena, core->peer_count + 1, sizeof(char *));
    self->serves = arena_new(arena, core->peer_count + 1, sizeof(char *));
    for (size_t i = 0; i < core->peer_count; i++) {
        if (core->peers[i].pull)
            self->pulls_from[self->n_pulls_from++] = (char *)core->peers[i].name;
        if (core->peers[i].serve)
            self->serves[self->n_serves++] = (char *)core->peers[i].name;
    }
    return self;
}

static bool serve(void *context, const Access__Request *request, Access__Reply *reply,
                  struct arena *arena, struct error *error)
{
    struct doorman *doorman = context;
    if (request->verb == ACCESS__VERB__DESCRIBE) {
        reply->description = describe(doorman->config, arena);
        return true;
    }
    if (!doorman->files)
        doorman->files = file_service_new(doorman->config->directory);
    return file_service_serve(doorman->files, request, reply, arena, error);
}

static void on_left(void *context)
{
    struct doorman *doorman = context;
    file_service_free(doorman->files);
    doorman->files = NULL;
}

static _Noreturn void run(const struct node_config *config, const struct identity *identity,
                          int listener, pid_t node)
{
    struct doorman doorman = {.config = config};
    struct event_base *loop = event_base_new();
    if (loop && prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 && getppid() == node) {
        access_server_new(loop, listener, identity,
                          &(struct access_handler){&doorman, serve, on_left});
        event_base_dispatch(loop);
    }
    _exit(3);
}

pid_t doorman_start(const struct node_config *config, const struct identity *identity,
                    int node_listener, int directory_lock, struct error *error)
{
    int listener = address_listen(config->access, error);
    if (listener < 0)
        return -1;
    pid_t node = getpid(), doorman = fork();
    if (doorman == 0) {
        close(node_listener);
        close(directory_lock);
        run(config, identity, listener, node);
    }
    if (doorman < 0)
        error_errno(error, errno, "start a process for the access port");
    else
        log_line(LOG_INFO, "a harness may read and write its files, on port %u",
                 address_port(listener));
    close(listener);
    return doorman;
}

void doorman_stop(pid_t doorman)
{
    if (doorman > 0 && kill(doorman, SIGKILL) == 0)
        TEMP_FAILURE_RETRY(waitpid(doorman, NULL, 0));
}
