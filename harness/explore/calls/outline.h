/* A state of a cluster that takes calls, in hashes: each node, the messages on their way, and what
 * the clients have seen. That is enough to compare states and to list the actions, and so small
 * that a search can move from outline to outline, and run the cores only for what is new. */
#pragma once

#include "harness/explore/subject.h"

enum {
    OUTLINE_MAX_MESSAGES = 256
};

/* A call or a message changes one of these and no other, in a way that depends on nothing else. */
struct node_outline {
    uint64_t hash;   /* of all below, and of its core */
    uint64_t facts;  /* a hash of what the checks see of its store */
    int64_t wake_ns; /* of its next timer, or NEVER */
    uint64_t answer; /* a hash of how its last call ended; 0 while that is open */
    bool is_down, is_calling, has_failed;
};

struct message_outline {
    uint64_t hash;
    uint8_t from, to;
};

struct outline {
    size_t node_count, message_count;
    int64_t now_ns;
    /* A sum over the calls: of what each was, and of all that had ended when it began. That is the
     * real-time order, and leaves out what no client can tell, such as which of two began first. */
    uint64_t order;
    uint8_t call_count, fault_count;
    uint8_t calls_of[SUBJECT_MAX_PARTS];
    struct node_outline nodes[SUBJECT_MAX_PARTS];
    /* By sender, then by receiver, then in the order in which they were sent. */
    struct message_outline messages[OUTLINE_MAX_MESSAGES];
};

void outline_copy(struct outline *to, const struct outline *from);
uint64_t outline_hash(const struct outline *outline);
/* `call` stands for what is asked. */
void outline_note_call(struct outline *outline, size_t client, uint64_t call);

/* Puts it behind the others on its way. False if there is no room. */
bool outline_post(struct outline *outline, struct message_outline message);
/* Removes the first on that way, which must have one, and gives its hash. */
uint64_t outline_take(struct outline *outline, size_t from, size_t to);
/* Lists the messages that `later` has behind all those of `earlier`, and gives their count. */
size_t outline_news(const struct outline *earlier, const struct outline *later,
                    struct message_outline news[OUTLINE_MAX_MESSAGES]);
/* A node that differs in itself or in what it has sent, or SIZE_MAX. */
size_t outline_difference(const struct outline *one, const struct outline *other);
