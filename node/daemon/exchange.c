#include "node/daemon/exchange.h"

#include <errno.h>
#include <pthread.h>
#include <string.h>
#include <sys/eventfd.h>

#include "base/system/file.h"
#include "node/core/env.h"

/* What the core may be handed for one transaction, give or take a message from each peer. */
#define CORE_QUEUE_BYTES (8 * MIB)

struct mailbox {
    struct list letters;
    int bell;
    bool rung;
};

struct gauge {
    struct traffic traffic;
    size_t letter_bytes;
    bool window_full;
};

struct exchange {
    pthread_mutex_t lock;
    struct mailbox mailboxes[2];
    size_t core_queue_bytes;
    bool core_queue_full;
    struct gauge gauges[];
};

struct exchange *exchange_new(size_t peer_count, struct error *error)
{
    struct exchange *exchange =
        memory_new(NULL, sizeof *exchange + peer_count * sizeof(struct gauge));
    pthread_mutex_init(&exchange->lock, NULL);
    int code = 0;
    for (size_t i = 0; i < COUNT_OF(exchange->mailboxes); i++) {
        list_init(&exchange->mailboxes[i].letters);
        exchange->mailboxes[i].bell = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
        if (exchange->mailboxes[i].bell < 0)
            code = errno;
    }
    if (!code)
        return exchange;
    error_errno(error, code, "make an eventfd");
    exchange_free(exchange);
    return NULL;
}

static void free_letter(struct letter *letter)
{
    memory_free(NULL, letter->adopted);
    memory_free(NULL, letter);
}

void exchange_free(struct exchange *exchange)
{
    if (!exchange)
        return;
    for (size_t i = 0; i < COUNT_OF(exchange->mailboxes); i++) {
        LIST_EACH (letter, &exchange->mailboxes[i].letters, struct letter, link)
            free_letter(letter);
        descriptor_close(&exchange->mailboxes[i].bell);
    }
    pthread_mutex_destroy(&exchange->lock);
    memory_free(NULL, exchange);
}

int exchange_descriptor(const struct exchange *exchange, enum direction direction)
{
    return exchange->mailboxes[direction].bell;
}

/* Rings after unlocking, so that the thread that wakes does not run into the lock. */
static void unlock(struct exchange *exchange, enum direction direction, bool wake)
{
    struct mailbox *mailbox = &exchange->mailboxes[direction];
    bool ring = wake && !mailbox->rung;
    mailbox->rung |= wake;
    pthread_mutex_unlock(&exchange->lock);
    if (ring)
        eventfd_write(mailbox->bell, 1);
}

/* True if the window has just stopped being full. */
static bool update_window(struct gauge *gauge)
{
    bool was_full = gauge->window_full;
    gauge->window_full = gauge->traffic.queued_bytes + gauge->letter_bytes >= ENV_SEND_WINDOW_BYTES;
    return was_full && !gauge->window_full;
}

static struct letter *new_letter(struct envelope envelope, size_t size)
{
    struct letter *letter = memory_resize(NULL, NULL, sizeof *letter + size + 1);
    *letter = (struct letter){.envelope = envelope, .size = size, .body = (uint8_t *)(letter + 1)};
    letter->body[size] = '\0';
    return letter;
}

static bool post(struct exchange *exchange, enum direction direction, struct letter *letter)
{
    pthread_mutex_lock(&exchange->lock);
    list_append(&exchange->mailboxes[direction].letters, &letter->link);
    if (direction == TO_CORE) {
        exchange->core_queue_bytes += sizeof *letter + letter->size;
        exchange->core_queue_full |= exchange->core_queue_bytes >= CORE_QUEUE_BYTES;
    } else if (letter->envelope.kind == LETTER_MESSAGE) {
        exchange->gauges[letter->envelope.peer].letter_bytes += letter->size;
        update_window(&exchange->gauges[letter->envelope.peer]);
    }
    bool has_room = !exchange->core_queue_full;
    unlock(exchange, direction, true);
    return has_room;
}

bool exchange_post(struct exchange *exchange, enum direction direction, struct envelope envelope,
                   struct bytes body)
{
    struct letter *letter = new_letter(envelope, body.size);
    if (body.size)
        memcpy(letter->body, body.data, body.size);
    return post(exchange, direction, letter);
}

bool exchange_post_buffer(struct exchange *exchange, struct envelope envelope, struct buffer buffer,
                          size_t body_size)
{
    struct letter *letter = new_letter(envelope, 0);
    letter->adopted = buffer_text(&buffer);
    letter->body = buffer.data + buffer.size - body_size;
    letter->size = body_size;
    return post(exchange, TO_CORE, letter);
}

void exchange_post_message(struct exchange *exchange, struct envelope envelope,
                           const ProtobufCMessage *message)
{
    struct letter *letter = new_letter(envelope, protobuf_c_message_get_packed_size(message));
    protobuf_c_message_pack(message, letter->body);
    post(exchange, TO_NETWORK, letter);
}

bool exchange_is_empty(struct exchange *exchange, enum direction direction)
{
    pthread_mutex_lock(&exchange->lock);
    bool is_empty = list_empty(&exchange->mailboxes[direction].letters);
    pthread_mutex_unlock(&exchange->lock);
    return is_empty;
}

void exchange_ring(struct exchange *exchange, enum direction direction)
{
    pthread_mutex_lock(&exchange->lock);
    unlock(exchange, direction, true);
}

void exchange_hush(struct exchange *exchange, enum direction direction)
{
    pthread_mutex_lock(&exchange->lock);
    exchange->mailboxes[direction].rung = true;
    pthread_mutex_unlock(&exchange->lock);
}

void exchange_take(struct exchange *exchange, enum direction direction, struct list *letters)
{
    struct mailbox *mailbox = &exchange->mailboxes[direction];
    eventfd_t rings;
    eventfd_read(mailbox->bell, &rings);
    list_init(letters);
    pthread_mutex_lock(&exchange->lock);
    list_splice(letters, &mailbox->letters);
    mailbox->rung = false;
    pthread_mutex_unlock(&exchange->lock);
}

void exchange_discard(struct exchange *exchange, enum direction direction, struct letter *letter)
{
    bool room = false, drained = false;
    pthread_mutex_lock(&exchange->lock);
    if (direction == TO_CORE) {
        exchange->core_queue_bytes -= sizeof *letter + letter->size;
        room = exchange->core_queue_full && exchange->core_queue_bytes <= CORE_QUEUE_BYTES / 2;
        exchange->core_queue_full &= !room;
    } else if (letter->envelope.kind == LETTER_MESSAGE) {
        exchange->gauges[letter->envelope.peer].letter_bytes -= letter->size;
        drained = update_window(&exchange->gauges[letter->envelope.peer]);
    }
    unlock(exchange, TO_CORE, drained);

    list_remove(&letter->link);
    free_letter(letter);
    if (room)
        exchange_post(exchange, TO_NETWORK, (struct envelope){.kind = LETTER_ROOM},
                      bytes_of(NULL, 0));
}

void exchange_set_traffic(struct exchange *exchange, size_t peer, struct traffic traffic)
{
    pthread_mutex_lock(&exchange->lock);
    exchange->gauges[peer].traffic = traffic;
    unlock(exchange, TO_CORE, update_window(&exchange->gauges[peer]));
}

struct traffic exchange_traffic(struct exchange *exchange, size_t peer)
{
    pthread_mutex_lock(&exchange->lock);
    struct traffic traffic = exchange->gauges[peer].traffic;
    traffic.queued_bytes += exchange->gauges[peer].letter_bytes;
    pthread_mutex_unlock(&exchange->lock);
    return traffic;
}
