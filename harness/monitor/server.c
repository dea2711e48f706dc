#include "harness/monitor/server.h"

#include <arpa/inet.h>
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/http.h>
#include <event2/listener.h>
#include <string.h>
#include <unistd.h>

#include "fault/event_loop.h"
#include "proto/net/address.h"

#define PLAIN_TEXT "text/plain; charset=utf-8"

enum {
    MOST_HEADER_BYTES = 16 * KIB, /* a browser sends localhost's cookies to every port */
    MOST_BODY_BYTES = KIB,
    IDLE_SECONDS = 10,
    HTTP_FORBIDDEN_HOST = 403,
};

struct web_server {
    struct web_settings settings;
    struct evhttp *http;
    struct evconnlistener *listener;
    struct address address;
    bool checks_host;
    struct buffer url;
    /* evhttp neither counts its connections nor says when one ends. So this holds a reference to
     * each, oldest first, and knows one that has ended by its having no callbacks. */
    struct bufferevent *visits[WEB_MOST_CONNECTIONS];
    size_t visit_count;
    struct event *room_made;
};

/* Only the header says which name a browser used. A path such as //127.0.0.1/ can pass for a host
 * too, and evhttp_request_get_host would prefer it. */
static bool is_known_host(const struct web_server *server, struct evhttp_request *request)
{
    const char *header = evhttp_find_header(evhttp_request_get_input_headers(request), "Host");
    /* Only a client that is no browser names no host, and only an IPv6 number has brackets. */
    if (!header || header[0] == '[')
        return true;
    char host[sizeof server->address.host];
    snprintf(host, sizeof host, "%.*s", (int)strcspn(header, ":"), header);
    struct in_addr number;
    return inet_pton(AF_INET, host, &number) == 1 || strcasecmp(host, "localhost") == 0 ||
           strcasecmp(host, server->address.host) == 0 ||
           (server->settings.host && strcasecmp(host, server->settings.host) == 0);
}

static void reply(struct evhttp_request *request, int code, const char *type, struct bytes body)
{
    struct evkeyvalq *headers = evhttp_request_get_output_headers(request);
    char length[24];
    snprintf(length, sizeof length, "%zu", body.size);
    evhttp_add_header(headers, "Content-Type", type);
    evhttp_add_header(headers, "Content-Length", length);
    evhttp_add_header(headers, "Cache-Control", "no-store");
    evhttp_add_header(headers, "X-Content-Type-Options", "nosniff");
    evhttp_add_header(headers, "Allow", "GET, HEAD");
    if (evhttp_request_get_command(request) != EVHTTP_REQ_HEAD)
        evbuffer_add(evhttp_request_get_output_buffer(request), body.data, body.size);
    evhttp_send_reply(request, code, NULL, NULL);
}

static void on_request(struct evhttp_request *request, void *context)
{
    struct web_server *server = context;
    const char *path = evhttp_uri_get_path(evhttp_request_get_evhttp_uri(request));
    const struct web_route *route = server->settings.routes;
    while (route->path && (!path || strcmp(route->path, path) != 0))
        route++;
    if (server->checks_host && !is_known_host(server, request)) {
        reply(request, HTTP_FORBIDDEN_HOST, PLAIN_TEXT,
              bytes_of_text("Use this page's address, or allow the name with --page-host.\n"));
    } else if (!(evhttp_request_get_command(request) & (EVHTTP_REQ_GET | EVHTTP_REQ_HEAD))) {
        reply(request, HTTP_BADMETHOD, PLAIN_TEXT, bytes_of_text("This page is read-only.\n"));
    } else if (!route->path) {
        reply(request, HTTP_NOTFOUND, PLAIN_TEXT, bytes_of_text("There is no such page.\n"));
    } else {
        struct buffer body = {0};
        route->write(&body, server->settings.context);
        reply(request, HTTP_OK, route->content_type, buffer_bytes(&body));
        buffer_free(&body);
    }
}

/* The connection stays in the queue, so to go on listening would spin. */
static void on_accept_error(struct evconnlistener *listener, void *context)
{
    (void)context;
    evconnlistener_disable(listener);
}

static void release_ended(struct web_server *server)
{
    size_t kept = 0;
    for (size_t i = 0; i < server->visit_count; i++) {
        bufferevent_event_cb on_event;
        bufferevent_getcb(server->visits[i], NULL, NULL, &on_event, NULL);
        if (on_event)
            server->visits[kept++] = server->visits[i];
        else
            bufferevent_decref(server->visits[i]);
    }
    server->visit_count = kept;
}

static void on_room_made(evutil_socket_t fd, short what, void *server)
{
    (void)fd, (void)what;
    web_server_tend(server);
}

/* The oldest is timed out to make room, so those who never ask cannot keep others out. */
static struct bufferevent *on_connection(struct event_base *loop, void *context)
{
    struct web_server *server = context;
    release_ended(server);
    if (server->visit_count == WEB_MOST_CONNECTIONS) {
        bufferevent_trigger_event(server->visits[0], BEV_EVENT_READING | BEV_EVENT_TIMEOUT, 0);
        bufferevent_decref(server->visits[0]);
        server->visit_count--;
        memmove(server->visits, server->visits + 1, sizeof server->visits - sizeof(void *));
        /* Its socket is closed only when the loop turns. */
        evconnlistener_disable(server->listener);
        event_active(server->room_made, EV_TIMEOUT, 0);
    }
    struct bufferevent *visit = bufferevent_socket_new(loop, -1, BEV_OPT_CLOSE_ON_FREE);
    if (!visit)
        return NULL;
    bufferevent_setwatermark(visit, EV_READ, 0, 2 * (size_t)MOST_HEADER_BYTES);
    bufferevent_incref(visit);
    return server->visits[server->visit_count++] = visit;
}

/* Decides by the address that the socket really has, whatever name it was given by. */
static void describe_socket(struct web_server *server, int socket)
{
    struct sockaddr_storage bound;
    socklen_t size = sizeof bound;
    char number[NI_MAXHOST] = "127.0.0.1";
    if (getsockname(socket, (struct sockaddr *)&bound, &size) == 0)
        getnameinfo((struct sockaddr *)&bound, size, number, sizeof number, NULL, 0,
                    NI_NUMERICHOST);
    server->checks_host = server->settings.host || strncmp(number, "127.", 4) == 0 ||
                          strncmp(number, "::ffff:127.", 11) == 0 || strcmp(number, "::1") == 0;
    buffer_printf(&server->url, strchr(number, ':') ? "http://[%s]:%u/" : "http://%s:%u/", number,
                  address_port(socket));
    buffer_text(&server->url);
}

struct web_server *web_server_open(struct event_base *loop, const struct web_settings *settings,
                                   struct error *error)
{
    struct address address;
    int socket = address_parse(settings->listen, &address, error)
                     ? address_listen(settings->listen, error)
                     : -1;
    if (socket < 0)
        return NULL;
    struct web_server *server = NEW(NULL, struct web_server);
    *server =
        (struct web_server){.settings = *settings, .http = evhttp_new(loop), .address = address};
    describe_socket(server, socket);
    struct evhttp_bound_socket *bound =
        server->http ? evhttp_accept_socket_with_handle(server->http, socket) : NULL;
    if (!bound) {
        close(socket);
        web_server_close(server);
        error_set(error, "cannot serve on %s", settings->listen);
        return NULL;
    }
    server->listener = evhttp_bound_socket_get_listener(bound);
    evconnlistener_set_error_cb(server->listener, on_accept_error);
    evhttp_set_max_headers_size(server->http, MOST_HEADER_BYTES);
    evhttp_set_max_body_size(server->http, MOST_BODY_BYTES);
    evhttp_set_timeout(server->http, IDLE_SECONDS);
    server->room_made = evtimer_new(loop, on_room_made, server);
    evhttp_set_bevcb(server->http, on_connection, server);
    evhttp_set_gencb(server->http, on_request, server);
    return server;
}

void web_server_close(struct web_server *server)
{
    if (!server)
        return;
    if (server->http)
        evhttp_free(server->http);
    release_ended(server);
    event_loop_forget(&server->room_made);
    buffer_free(&server->url);
    memory_free(NULL, server);
}

const char *web_server_url(const struct web_server *server)
{
    return (const char *)server->url.data;
}

void web_server_tend(struct web_server *server)
{
    release_ended(server);
    evconnlistener_enable(server->listener);
}
