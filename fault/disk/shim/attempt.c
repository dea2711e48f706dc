#include "fault/disk/shim/attempt.h"

#include <errno.h>

void attempt_begin(struct attempt *attempt, enum change_kind kind)
{
    *attempt = (struct attempt){.undo_log = shim_enter(), .change.kind = kind};
    attempt->change.number = ++attempt->undo_log->panel->last_number;
}

struct sighting attempt_look(struct attempt *attempt, enum change_role role, int descriptor,
                             const char *name)
{
    struct sighting seen;
    if (!sighting_take(descriptor, name, &seen))
        return seen;
    const struct known_file *known = backlog_find(&attempt->undo_log->backlog, seen.id);
    if (!known || !sightings_equal(&known->seen, &seen)) {
        attempt->change.foreign_ns[role] = seen.ctime_ns;
        shim_note_failure(
            undo_log_flush(attempt->undo_log, seen.id, ALL_PARTS, attempt->change.number - 1));
    }
    attempt->afterwards[role] = (struct whereabouts){descriptor, name};
    attempt->change.after[role] = seen;
    if (role == ROLE_SUBJECT)
        attempt->change.before = seen;
    return seen;
}

/* A file that another process has just taken away stays as it was seen before. */
static void look_again(struct attempt *attempt, enum change_role role)
{
    const struct whereabouts *place = &attempt->afterwards[role];
    struct sighting *after = &attempt->change.after[role], seen;
    if (!place->name || !sighting_take(place->descriptor, place->name, &seen))
        return;
    if (!after->id.inode) /* it is new, though its number may have served another within a tick */
        shim_note_failure(
            undo_log_flush(attempt->undo_log, seen.id, ALL_PARTS, attempt->change.number - 1));
    else if (!file_ids_equal(after->id, seen.id))
        return;
    *after = seen;
}

static void record(struct attempt *attempt)
{
    struct change *change = &attempt->change;
    for (enum change_role role = 0; role < CHANGE_ROLE_COUNT; role++)
        look_again(attempt, role);
    change->time_ns = change->after[ROLE_TO].ctime_ns;
    if (change->kind == CHANGE_CREATE && !change->after[ROLE_SUBJECT].id.inode)
        return;
    shim_note_failure(undo_log_append(attempt->undo_log, change, buffer_bytes(&attempt->payload)));
}

void attempt_end(struct attempt *attempt, bool has_happened)
{
    if (!attempt->undo_log)
        return;
    int code = errno;
    if (has_happened)
        record(attempt);
    buffer_free(&attempt->payload);
    attempt->undo_log = NULL;
    shim_leave();
    errno = code;
}

bool attempt_admit(struct attempt *attempt, bool needs_room)
{
    if (shim_admit(needs_room))
        return true;
    attempt_end(attempt, false);
    return false;
}
