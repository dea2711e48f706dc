/* Requests to Syncthing's REST interface. */
#include "harness/tools/cluster/syncthing.h"

#include <event2/buffer.h>
#include <event2/http.h>

#include "base/system/clock.h"

/* It answers from memory, so only one that hangs takes this long. It then counts as busy. */
#define ANSWER_PATIENCE_NS (10 * SECOND)

enum {
    SCAN_PATIENCE_SECONDS = 24 * 3600
};

struct answer {
    bool has_come;
    json_t *body;
};

static bool send_request(struct guest *guest, struct evhttp_connection **connection,
                         enum evhttp_cmd_type method, const char *path,
                         void (*answered)(struct evhttp_request *, void *), void *context)
{
    if (!*connection)
        *connection = evhttp_connection_base_new(guest->site->live->loop, NULL, "127.0.0.1",
                                                 guest->syncthing->port.number);
    struct evhttp_request *request = *connection ? evhttp_request_new(answered, context) : NULL;
    if (!request)
        return false;
    evhttp_connection_set_timeout(*connection, SCAN_PATIENCE_SECONDS);
    struct evkeyvalq *headers = evhttp_request_get_output_headers(request);
    evhttp_add_header(headers, "Host", "127.0.0.1");
    evhttp_add_header(headers, "X-API-Key", guest->syncthing->key);
    return evhttp_make_request(*connection, request, method, path) == 0;
}

/* No request that it had is answered. */
static void hang_up(struct evhttp_connection **connection)
{
    if (*connection)
        evhttp_connection_free(*connection);
    *connection = NULL;
}

static void on_answer(struct evhttp_request *request, void *context)
{
    struct answer *answer = context;
    answer->has_come = true;
    if (!request || evhttp_request_get_response_code(request) != HTTP_OK)
        return;
    struct evbuffer *body = evhttp_request_get_input_buffer(request);
    answer->body =
        json_loadb((const char *)evbuffer_pullup(body, -1), evbuffer_get_length(body), 0, NULL);
}

json_t *syncthing_get(struct guest *guest, const char *format, ...)
{
    struct buffer path = {0};
    buffer_append_text(&path, "/rest/");
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&path, format, arguments);
    va_end(arguments);
    struct answer answer = {0};
    struct evhttp_connection **connection = &guest->syncthing->asking;
    bool is_sent =
        guest->node->state == NODE_RUNNING &&
        send_request(guest, connection, EVHTTP_REQ_GET, buffer_text(&path), on_answer, &answer);
    buffer_free(&path);

    struct error unused; /* the caller's next wait fails for it */
    int64_t deadline_ns = clock_steady_ns() + ANSWER_PATIENCE_NS;
    while (is_sent && !answer.has_come && *connection && clock_steady_ns() < deadline_ns &&
           live_may_wait(guest->site->live, &unused))
        live_turn(guest->site->live, deadline_ns - clock_steady_ns());
    if (!answer.has_come)
        hang_up(connection);
    return answer.body;
}

/* A scan that it refuses is over too. The folder's state then says why. */
static void on_scanned(struct evhttp_request *request, void *context)
{
    struct syncthing *syncthing = context;
    syncthing->is_scanning = false;
    if (request && evhttp_request_get_response_code(request) != 0)
        syncthing->scanned_ns = syncthing->scan_began_ns;
}

void syncthing_prompt(struct guest *guest, const struct round *round)
{
    struct syncthing *syncthing = guest->syncthing;
    if (guest->node->state != NODE_RUNNING || syncthing->is_scanning ||
        syncthing->scanned_ns >= round->began_ns)
        return;
    syncthing->scan_began_ns = site_now_ns(guest->site);
    syncthing->is_scanning = true;
    if (!send_request(guest, &syncthing->scanning, EVHTTP_REQ_POST,
                      "/rest/db/scan?folder=" SYNCTHING_FOLDER_ID, on_scanned, syncthing))
        syncthing->is_scanning = false;
}

void syncthing_forget(struct guest *guest)
{
    hang_up(&guest->syncthing->asking);
    hang_up(&guest->syncthing->scanning);
    guest->syncthing->is_scanning = false;
    guest->syncthing->scanned_ns = 0;
}
