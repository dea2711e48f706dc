/* Intrusive doubly linked lists. A head needs list_init and must not move; a zeroed link is on no
 * list. An item can leave its list without knowing which one that is. */
#pragma once

#include <stdbool.h>

#include "base/macros.h"

struct list {
    struct list *next, *previous;
};

static inline void list_init(struct list *head)
{
    head->next = head->previous = head;
}

static inline bool list_empty(const struct list *head)
{
    return head->next == head;
}

static inline bool list_linked(const struct list *link)
{
    return link->next != NULL;
}

/* Does nothing to a link that is on no list. */
void list_remove(struct list *link);
/* Puts the link last, taking it off the list that it was on. */
void list_append(struct list *head, struct list *link);
/* Moves all of `from` to the end of `head`. */
void list_splice(struct list *head, struct list *from);
size_t list_count(const struct list *head);

static inline void *list_item(const struct list *head, struct list *link, size_t offset)
{
    return link == head ? NULL : (char *)link - offset;
}

/* These give NULL at the end of the list. */
#define LIST_FIRST(head, type, member)                                                             \
    ((type *)list_item(head, (head)->next, offsetof(type, member)))
#define LIST_AFTER(head, item, type, member)                                                       \
    ((type *)list_item(head, (item)->member.next, offsetof(type, member)))

/* The body may remove the current item, and no other. */
#define LIST_EACH(item, head, type, member)                                                        \
    for (__typeof__(type) *(item) = LIST_FIRST(head, type, member), *item##_next = NULL;           \
         (item) && (item##_next = LIST_AFTER(head, item, type, member), true);                     \
         (item) = item##_next)
