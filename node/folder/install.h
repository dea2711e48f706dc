/* Makes the directory show the view.
 *
 * Planning comes before a commit: it stages new content, and saves what lost its name. Acting comes
 * after, so the directory is only ever changed for records that are durable. An item that cannot
 * be dealt with yet is blocked, and holds up only what depends on it. */
#pragma once

#include "node/folder/entries.h"
#include "node/folder/trouble.h"

struct install_problem {
    struct dot id;
    int code;
};

struct installer {
    /* Items are on these by their changed_link, so a new change takes one back to be planned. */
    struct list acting, blocked, large;
    uint64_t tried_change_count;
    struct retry retry;
    uint32_t round;
    ARRAY(struct install_problem) problems;
};

void install_init(struct folder *folder);
void install_plan(struct folder *folder);
void install_act(struct folder *folder);
void install_describe(struct folder *folder, Control__Status *status, struct arena *arena);
void install_free(struct folder *folder);
