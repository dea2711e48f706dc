#include "proto/net/lobby.h"

#include <netdb.h>
#include <sys/resource.h>

#include "base/list.h"
#include "base/system/clock.h"
#include "proto/net/acceptor.h"
#include "proto/net/address.h"
#include "proto/net/complaints.h"

struct guest {
    struct lobby *lobby;
    struct connection *connection;
    struct list link;
    char host[64];
};

struct lobby {
    const struct connection_settings *settings;
    lobby_admit *admit;
    void *context;
    unsigned port;
    struct acceptor *acceptor;
    struct list guests;
    size_t count, room;
    struct complaints refusals;
};

static void forget(struct guest *guest)
{
    guest->lobby->count--;
    list_remove(&guest->link);
    memory_free(NULL, guest);
}

static void dismiss(struct guest *guest, const char *reason)
{
    connection_close(guest->connection, reason);
    forget(guest);
}

static void refuse(struct guest *guest, const char *cause)
{
    log_line(complaints_level(&guest->lobby->refusals, cause, clock_steady_ns()),
             "a connection from %s to port %u did not open: %s", guest->host, guest->lobby->port,
             cause);
    dismiss(guest, cause);
}

static bool on_opened(void *context, struct error *error)
{
    struct guest *guest = context;
    if (!guest->lobby->admit(guest->lobby->context, guest->connection, error))
        return false;
    forget(guest);
    return true;
}

static void on_closed(void *guest, const struct error *why)
{
    refuse(guest, why->message);
}

static void on_arrival(void *context, int socket)
{
    static const struct connection_handler handler = {.opened = on_opened, .closed = on_closed};
    struct lobby *lobby = context;
    if (lobby->count == lobby->room)
        refuse(LIST_FIRST(&lobby->guests, struct guest, link), "too many are connecting");
    struct guest *guest = NEW(NULL, struct guest);
    *guest = (struct guest){.lobby = lobby, .host = "somewhere"};
    struct sockaddr_storage from;
    socklen_t size = sizeof from;
    if (getpeername(socket, (struct sockaddr *)&from, &size) == 0)
        getnameinfo((struct sockaddr *)&from, size, guest->host, sizeof guest->host, NULL, 0,
                    NI_NUMERICHOST);
    guest->connection = connection_accept(lobby->settings, socket, &handler, guest);
    list_append(&lobby->guests, &guest->link);
    lobby->count++;
}

struct lobby *lobby_new(int listener, const struct connection_settings *settings,
                        lobby_admit *admit, void *context)
{
    struct rlimit descriptors = {.rlim_cur = RLIM_INFINITY};
    getrlimit(RLIMIT_NOFILE, &descriptors);
    struct lobby *lobby = NEW(NULL, struct lobby);
    *lobby = (struct lobby){
        .settings = settings,
        .admit = admit,
        .context = context,
        .port = address_port(listener),
        .acceptor = acceptor_new(settings->loop, listener, SOCK_NONBLOCK, on_arrival, lobby),
        .room = MIN(descriptors.rlim_cur / 4, LOBBY_MOST_GUESTS),
    };
    list_init(&lobby->guests);
    return lobby;
}

void lobby_free(struct lobby *lobby, const char *reason)
{
    LIST_EACH (guest, &lobby->guests, struct guest, link)
        dismiss(guest, reason);
    acceptor_free(lobby->acceptor);
    memory_free(NULL, lobby);
}
