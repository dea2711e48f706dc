#include "node/chunk/master/master.h"

#define DISTANT_NS SECOND

enum {
    /* A chunk whose fetches fail this often is held up by a fault, and is no longer a backlog. */
    HOPELESS_FAILURES = 6
};

void agenda_touch(struct master *master, struct chunk *chunk)
{
    if (!list_linked(&chunk->touched_link))
        list_append(&master->touched, &chunk->touched_link);
}

static void touch_group(struct master *master, struct parity_group *group)
{
    if (!list_linked(&group->touched_link))
        list_append(&master->touched_groups, &group->touched_link);
}

void agenda_touch_blocked(struct master *master)
{
    LIST_EACH (chunk, &master->blocked, struct chunk, wait_link)
        agenda_touch(master, chunk);
}

static void recall_distant_timers(struct master *master)
{
    list_splice(&master->timers, &master->distant_timers);
    master->distant_due_ns = NEVER;
}

void agenda_touch_timers(struct master *master, bool forgives_failures)
{
    recall_distant_timers(master);
    LIST_EACH (chunk, &master->timers, struct chunk, timer_link) {
        if (forgives_failures) {
            chunk->failures = 0;
            chunk->retry_ns = 0;
        }
        agenda_touch(master, chunk);
    }
}

bool agenda_is_due(struct master *master, struct chunk *chunk, int64_t time_ns)
{
    if (time_ns <= master->party.now_ns)
        return true;
    chunk->due_ns = list_linked(&chunk->timer_link) ? MIN(chunk->due_ns, time_ns) : time_ns;
    list_append(&master->timers, &chunk->timer_link);
    master->timers_due_ns = MIN(master->timers_due_ns, time_ns);
    return false;
}

void agenda_await(struct master *master, struct chunk *chunk)
{
    list_append(&master->awaiting, &chunk->wait_link);
}

void agenda_block(struct master *master, struct chunk *chunk, enum chunk_trouble trouble)
{
    list_append(&master->blocked, &chunk->wait_link);
    chunk->trouble = trouble;
}

void agenda_wake(struct master *master)
{
    int64_t now_ns = master->party.now_ns;
    if (master->timers_due_ns > now_ns)
        return;
    if (master->distant_due_ns <= now_ns)
        recall_distant_timers(master);
    master->timers_due_ns = master->distant_due_ns;
    LIST_EACH (chunk, &master->timers, struct chunk, timer_link) {
        if (chunk->due_ns <= now_ns)
            agenda_touch(master, chunk);
        else
            master->timers_due_ns = MIN(master->timers_due_ns, chunk->due_ns);
        if (chunk->due_ns > now_ns + DISTANT_NS) {
            list_append(&master->distant_timers, &chunk->timer_link);
            master->distant_due_ns = MIN(master->distant_due_ns, chunk->due_ns);
        }
    }
}

static void tend(struct master *master, struct chunk *chunk)
{
    list_remove(&chunk->touched_link);
    list_remove(&chunk->wait_link);
    list_remove(&chunk->timer_link);
    list_remove(&chunk->pool_link);
    chunk->trouble = CHUNK_UNTROUBLED;
    if (!master->is_warm) {
        agenda_block(master, chunk, CHUNK_UNTROUBLED);
        return;
    }
    ARRAY_EACH (group, &chunk->groups)
        touch_group(master, *group);
    if (!chunk->file && !chunk->predecessor && chunk->groups.count == 0)
        chunk_erase(master, chunk);
    else if (chunk->is_open)
        leases_tend_open(master, chunk);
    else if (!leases_continue_grant(master, chunk) && !repair_tidy(master, chunk) &&
             !leases_begin_grant(master, chunk))
        repair_tend(master, chunk);
}

bool agenda_work(struct master *master)
{
    if (master->has_new_room && master->party.options[CHUNK_CAPACITY])
        agenda_touch_blocked(master);
    master->has_new_room = false;
    bool has_worked = !list_empty(&master->touched) || !list_empty(&master->touched_groups);
    for (;;) {
        struct chunk *chunk = LIST_FIRST(&master->touched, struct chunk, touched_link);
        struct parity_group *group =
            LIST_FIRST(&master->touched_groups, struct parity_group, touched_link);
        if (chunk) {
            tend(master, chunk);
        } else if (group) {
            list_remove(&group->touched_link);
            groups_review(master, group);
        } else {
            return has_worked;
        }
    }
}

static uint64_t count_hopeful(const struct list *timers)
{
    uint64_t count = 0;
    LIST_EACH (chunk, timers, struct chunk, timer_link)
        count += chunk->failures < HOPELESS_FAILURES || chunk->due_ns != chunk->retry_ns;
    return count;
}

uint64_t agenda_backlog(const struct master *master)
{
    uint64_t count = list_count(&master->touched) + list_count(&master->awaiting);
    for (size_t i = 0; i < DANGER_LEVELS; i++)
        count += list_count(&master->needy[i]);
    return count + count_hopeful(&master->timers) + count_hopeful(&master->distant_timers) +
           master->transfer_count + (master->grouping_ns != 0);
}
