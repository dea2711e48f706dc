#include "fault/disk/backlog.h"

#include <sys/stat.h>

void backlog_init(struct backlog *backlog)
{
    *backlog = (struct backlog){0};
    arena_init(&backlog->arena, NULL);
}

void backlog_clear(struct backlog *backlog)
{
    table_free(&backlog->files);
    ARRAY_FREE(NULL, &backlog->changes);
    arena_clear(&backlog->arena);
}

struct known_file *backlog_find(const struct backlog *backlog, struct file_id id)
{
    TABLE_EACH (file, &backlog->files, file_id_hash(id), struct known_file, link)
        if (file_ids_equal(file->seen.id, id))
            return file;
    return NULL;
}

void known_file_flush(struct known_file *file, unsigned parts, uint64_t through)
{
    for (unsigned part = 0; file && part < PART_COUNT; part++)
        if (parts & 1U << part)
            file->durable_through[part] = MAX(file->durable_through[part], through);
}

static struct known_file *note_file(struct backlog *backlog, const struct change *change,
                                    enum change_role role)
{
    const struct sighting *seen = &change->after[role];
    if (!seen->id.inode)
        return NULL;
    struct known_file *file = backlog_find(backlog, seen->id);
    if (!file) {
        file = arena_new(&backlog->arena, 1, sizeof *file);
        file->ordinal = backlog->files.count;
        table_insert(&backlog->files, &file->link, file_id_hash(seen->id));
    }
    file->seen = *seen;
    file->foreign_ns = MAX(file->foreign_ns, change->foreign_ns[role]);
    return file;
}

void backlog_add(struct backlog *backlog, const struct change *change, uint64_t at)
{
    if (change->kind == CHANGE_FLUSH) {
        if (change->before.id.inode)
            known_file_flush(backlog_find(backlog, change->before.id), change->parts,
                             change->through);
        else
            backlog->durable_through = MAX(backlog->durable_through, change->through);
        return;
    }
    struct pending pending = {.kind = change->kind,
                              .number = change->number,
                              .at = at,
                              .stored_size = sizeof *change + change->payload_size};
    for (enum change_role role = 0; role < CHANGE_ROLE_COUNT; role++)
        pending.files[role] = note_file(backlog, change, role);
    if (change->kind != CHANGE_NOTHING)
        *ARRAY_ADD(NULL, &backlog->changes) = pending;
}

static bool covers(const struct pending *change, enum change_role role, enum file_part part)
{
    return change->files[role] && change->files[role]->durable_through[part] >= change->number;
}

bool backlog_is_durable(const struct backlog *backlog, const struct pending *change)
{
    if (backlog->durable_through >= change->number)
        return true;
    if (!change_is_of_names(change->kind))
        return covers(change, ROLE_SUBJECT,
                      change_is_of_content(change->kind) ? PART_CONTENT : PART_ATTRIBUTES);
    return covers(change, ROLE_FROM, PART_ENTRIES) || covers(change, ROLE_TO, PART_ENTRIES) ||
           covers(change, ROLE_SUBJECT, PART_NAMES) || covers(change, ROLE_DISPLACED, PART_NAMES);
}

void backlog_settle(const struct pending *change)
{
    const unsigned of_inode = 1 << PART_NAMES | 1 << PART_ATTRIBUTES;
    if (!change_is_of_names(change->kind))
        return;
    /* Nothing more can be lost of a file that is gone. Its one link is the one that keeps it. */
    const struct known_file *displaced = change->files[ROLE_DISPLACED];
    bool is_gone = displaced && change->kind != CHANGE_EXCHANGE &&
                   (S_ISDIR(displaced->seen.mode) || displaced->seen.links <= 1);
    known_file_flush(change->files[ROLE_SUBJECT], of_inode, change->number);
    known_file_flush(change->files[ROLE_DISPLACED], is_gone ? ALL_PARTS : of_inode, change->number);
    known_file_flush(change->files[ROLE_FROM], 1 << PART_ENTRIES, change->number);
    known_file_flush(change->files[ROLE_TO], 1 << PART_ENTRIES, change->number);
}

void backlog_sweep(struct backlog *backlog,
                   void (*retired)(void *context, const struct pending *change), void *context)
{
    struct pending *changes = backlog->changes.items;
    for (size_t i = backlog->changes.count; i-- > 0;)
        if (backlog_is_durable(backlog, &changes[i]))
            backlog_settle(&changes[i]);
    size_t count = 0;
    ARRAY_EACH (change, &backlog->changes) {
        if (!backlog_is_durable(backlog, change))
            changes[count++] = *change;
        else if (retired)
            retired(context, change);
    }
    backlog->changes.count = count;
}
