#include "fault/disk/shim/draft.h"

#include <errno.h>

void draft_begin(struct draft *draft, enum change_kind kind)
{
    *draft = (struct draft){.journal = shim_enter(), .change.kind = kind};
    draft->change.number = ++draft->journal->panel->last_number;
}

struct sighting draft_look(struct draft *draft, enum change_role role, int descriptor,
                           const char *name)
{
    struct sighting seen;
    if (!sighting_take(descriptor, name, &seen))
        return seen;
    const struct known_file *known = backlog_find(&draft->journal->backlog, seen.id);
    if (!known || !sightings_equal(&known->seen, &seen)) {
        draft->change.foreign_ns[role] = seen.ctime_ns;
        shim_note_failure(
            journal_flush(draft->journal, seen.id, ALL_PARTS, draft->change.number - 1));
    }
    draft->afterwards[role] = (struct whereabouts){descriptor, name};
    draft->change.after[role] = seen;
    if (role == ROLE_SUBJECT)
        draft->change.before = seen;
    return seen;
}

/* A file that another process has just taken away stays as it was seen before. */
static void look_again(struct draft *draft, enum change_role role)
{
    const struct whereabouts *place = &draft->afterwards[role];
    struct sighting *after = &draft->change.after[role], seen;
    if (!place->name || !sighting_take(place->descriptor, place->name, &seen))
        return;
    if (!after->id.inode) /* it is new, though its number may have served another within a tick */
        shim_note_failure(
            journal_flush(draft->journal, seen.id, ALL_PARTS, draft->change.number - 1));
    else if (!file_ids_equal(after->id, seen.id))
        return;
    *after = seen;
}

static void record(struct draft *draft)
{
    struct change *change = &draft->change;
    for (enum change_role role = 0; role < CHANGE_ROLE_COUNT; role++)
        look_again(draft, role);
    change->time_ns = change->after[ROLE_TO].ctime_ns;
    if (change->kind == CHANGE_CREATE && !change->after[ROLE_SUBJECT].id.inode)
        return;
    shim_note_failure(journal_append(draft->journal, change, buffer_bytes(&draft->payload)));
}

void draft_end(struct draft *draft, bool has_happened)
{
    if (!draft->journal)
        return;
    int code = errno;
    if (has_happened)
        record(draft);
    buffer_free(&draft->payload);
    draft->journal = NULL;
    shim_leave();
    errno = code;
}

bool draft_admit(struct draft *draft, bool needs_room)
{
    if (shim_admit(needs_room))
        return true;
    draft_end(draft, false);
    return false;
}
