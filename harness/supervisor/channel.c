#include "harness/supervisor/channel.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/system/file.h"
#include "base/text.h"
#include "harness/report/terminal.h"

#define MESSAGE_LIMIT_BYTES (64 * MIB)

void channel_close(struct channel *channel)
{
    descriptor_close(&channel->fd);
    buffer_free(&channel->input);
}

static bool send_all(int fd, const char *data, size_t size)
{
    while (size > 0) {
        ssize_t sent = TEMP_FAILURE_RETRY(send(fd, data, size, MSG_NOSIGNAL));
        if (sent < 0)
            return false;
        data += sent;
        size -= (size_t)sent;
    }
    return true;
}

bool channel_send(struct channel *channel, json_t *message)
{
    char *line = json_dumps(message, JSON_COMPACT);
    bool sent = line && send_all(channel->fd, line, strlen(line)) && send_all(channel->fd, "\n", 1);
    free(line);
    json_decref(message);
    return sent;
}

bool channel_fill(struct channel *channel)
{
    char bytes[64 * KIB];
    ssize_t size = TEMP_FAILURE_RETRY(recv(channel->fd, bytes, sizeof bytes, 0));
    if (size <= 0 || channel->input.size > MESSAGE_LIMIT_BYTES)
        return false;
    buffer_append(&channel->input, bytes, (size_t)size);
    return true;
}

json_t *channel_take(struct channel *channel)
{
    const char *line = buffer_text(&channel->input);
    const char *end = memchr(line, '\n', channel->input.size);
    if (!end)
        return NULL;
    json_t *message = json_loadb(line, (size_t)(end - line), 0, NULL);
    buffer_consume(&channel->input, (size_t)(end - line) + 1);
    return message ? message : json_null();
}

json_t *channel_text(const char *raw)
{
    struct buffer escaped = {0};
    text_escape(&escaped, bytes_of_text(raw));
    json_t *text = json_string(buffer_text(&escaped));
    buffer_free(&escaped);
    return text;
}

const char *channel_raw(const json_t *text, struct arena *arena)
{
    struct buffer raw = {.allocator = &arena->allocator};
    if (!json_is_string(text) || !text_unescape(&raw, bytes_of_text(json_string_value(text))))
        return "";
    return buffer_text(&raw);
}

json_t *channel_request(const char *command)
{
    return json_pack("{si ss}", "format", CHANNEL_FORMAT, "command", command);
}

bool channel_send_error(struct channel *channel, const struct error *error)
{
    return channel_send(channel, json_pack("{so sb}", "error", channel_text(error->message),
                                           "input", error->kind == ERROR_INPUT));
}

json_t *channel_await(struct channel *channel, const char *log_path, struct arena *arena,
                      struct error *error)
{
    for (;;) {
        json_t *message = channel_take(channel);
        if (!message) {
            if (channel_fill(channel))
                continue;
            error_set(error, "the cluster went down before it answered; see %s", log_path);
            return NULL;
        }
        const json_t *note = json_object_get(message, "note");
        if (note) {
            if (!terminal_is_quiet() || !json_is_true(json_object_get(message, "progress")))
                fprintf(stderr, "%s\n", channel_raw(note, arena));
            json_decref(message);
            continue;
        }
        json_t *document = json_incref(json_object_get(message, "document"));
        if (!document) {
            error_set(error, "%s", channel_raw(json_object_get(message, "error"), arena));
            if (json_is_true(json_object_get(message, "input")))
                error->kind = ERROR_INPUT;
        }
        json_decref(message);
        return document;
    }
}
