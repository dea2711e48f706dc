#include "fault/disk/power_cut.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/system/clock.h"
#include "base/system/file.h"
#include "fault/disk/census.h"
#include "fault/disk/tear.h"

/* Not an errno value: the change cannot be undone, since something later rests on it. */
enum {
    STAYS = -1
};

struct cut {
    struct undo_log *undo_log;
    struct census census;
    struct random *random;
};

/* One end of a change of names. */
struct place {
    struct resident *directory;
    int descriptor;
    const char *name;
};

/* By file, in the order of their first change, which a seed can repeat as it cannot an inode. */
static int compare_by_file(const void *one, const void *other)
{
    const struct pending *a = one, *b = other;
    uint64_t first = a->files[ROLE_SUBJECT]->ordinal, second = b->files[ROLE_SUBJECT]->ordinal;
    return first != second ? COMPARE(first, second) : COMPARE(a->number, b->number);
}

static int tear_file(struct cut *cut, const struct pending *changes, size_t count)
{
    struct resident *resident = census_find(&cut->census, changes->files[ROLE_SUBJECT]);
    if (!resident)
        return 0;
    int file = census_open(&cut->census, resident, O_WRONLY);
    int code = file >= 0         ? tear_content(cut->undo_log, file, changes, count, cut->random)
               : errno == ENOENT ? 0
                                 : errno;
    descriptor_close(&file);
    return code;
}

static int tear_files(struct cut *cut)
{
    ARRAY(struct pending) all = {0};
    ARRAY_EACH (change, &cut->undo_log->backlog.changes)
        if (change_is_of_content(change->kind))
            *ARRAY_ADD(NULL, &all) = *change;
    array_sort(all.items, all.count, sizeof *all.items, compare_by_file);
    int code = 0;
    for (size_t first = 0, end = 0; !code && first < all.count; first = end) {
        while (end < all.count &&
               all.items[end].files[ROLE_SUBJECT] == all.items[first].files[ROLE_SUBJECT])
            end++;
        code = tear_file(cut, &all.items[first], end - first);
    }
    ARRAY_FREE(NULL, &all);
    return code;
}

static int outcome(int returned)
{
    if (returned >= 0)
        return 0;
    bool is_in_the_way = errno == ENOENT || errno == ENOTDIR || errno == EEXIST ||
                         errno == ENOTEMPTY || errno == EINVAL;
    return is_in_the_way ? STAYS : errno;
}

static int undo_attribute(struct cut *cut, const struct pending *pending,
                          const struct change *change)
{
    struct resident *resident = census_find(&cut->census, pending->files[ROLE_SUBJECT]);
    if (!resident)
        return STAYS;
    if (change->kind == CHANGE_MODE) {
        resident->mode = change->before.mode;
        resident->has_other_mode = true;
        return 0;
    }
    const struct timespec times[] = {{.tv_nsec = UTIME_OMIT},
                                     clock_to_timespec(change->before.mtime_ns)};
    int file = census_open(&cut->census, resident, O_RDONLY);
    int code = outcome(file < 0 ? file : futimens(file, times));
    descriptor_close(&file);
    return code;
}

/* With no file, whether the name is free. */
static bool holds(const struct place *place, const struct known_file *file)
{
    struct sighting found;
    bool is_there = sighting_take(place->descriptor, place->name, &found);
    return file ? is_there && file_ids_equal(found.id, file->seen.id) : !is_there;
}

static int move(struct cut *cut, const struct known_file *file, const struct place *from,
                const struct place *to, unsigned flags)
{
    int code = outcome(renameat2(from->descriptor, from->name, to->descriptor, to->name, flags));
    if (!code)
        census_move(&cut->census, census_find(&cut->census, file), to->directory, to->name);
    return code;
}

/* A file is only put aside, since it may have another name and earlier changes to undo. */
static int undo_creation(struct cut *cut, const struct known_file *file, const struct place *at,
                         const struct place *kept)
{
    if (!S_ISDIR(file->seen.mode))
        return move(cut, file, at, kept, 0);
    int code = outcome(unlinkat(at->descriptor, at->name, AT_REMOVEDIR));
    if (!code)
        census_move(&cut->census, census_find(&cut->census, file), NULL, "");
    return code;
}

static int undo_at(struct cut *cut, const struct pending *change, const struct place *from,
                   const struct place *to)
{
    const struct known_file *subject = change->files[ROLE_SUBJECT];
    const struct known_file *displaced = change->files[ROLE_DISPLACED];
    char path[64];
    snprintf(path, sizeof path, DISK_DIRECTORY "/%s", change_kept_path(change->number).text);
    const struct place kept = {&cut->census.top, cut->census.home, path};
    if (!holds(to, subject))
        return STAYS;
    if (change->kind == CHANGE_CREATE)
        return undo_creation(cut, subject, to, &kept);
    if (change->kind == CHANGE_EXCHANGE) {
        int code = holds(from, displaced) ? move(cut, subject, to, from, RENAME_EXCHANGE) : STAYS;
        if (!code)
            census_move(&cut->census, census_find(&cut->census, displaced), to->directory,
                        to->name);
        return code;
    }
    if (displaced && !holds(&kept, displaced))
        return ENODATA;
    int code = subject ? move(cut, subject, to, from, RENAME_NOREPLACE) : 0;
    return code || !displaced ? code : move(cut, displaced, &kept, to, RENAME_NOREPLACE);
}

static int reach(struct cut *cut, const struct known_file *directory, struct place *place)
{
    if (!directory)
        return 0;
    place->directory = census_find(&cut->census, directory);
    if (!place->directory)
        return STAYS;
    place->descriptor = census_open(&cut->census, place->directory, O_PATH | O_DIRECTORY);
    return outcome(place->descriptor);
}

/* What a user did inside a directory is durable, and so is the path by which they did it. */
static bool was_used_since(const struct cut *cut, const struct known_file *file, int64_t time_ns)
{
    const struct resident *resident = census_find(&cut->census, file);
    return resident && resident->foreign_ns >= time_ns;
}

static int undo_names(struct cut *cut, const struct pending *pending, const struct change *change,
                      const char *names)
{
    if (was_used_since(cut, pending->files[ROLE_SUBJECT], change->time_ns) ||
        was_used_since(cut, pending->files[ROLE_DISPLACED], change->time_ns))
        return STAYS;
    struct place from = {NULL, -1, names}, to = {NULL, -1, names + strlen(names) + 1};
    int code = reach(cut, pending->files[ROLE_FROM], &from);
    if (!code)
        code = reach(cut, pending->files[ROLE_TO], &to);
    if (!code)
        code = undo_at(cut, pending, &from, &to);
    descriptor_close(&from.descriptor);
    descriptor_close(&to.descriptor);
    return code;
}

static int undo(struct cut *cut, const struct pending *pending)
{
    struct change change;
    struct buffer names = {0};
    int code = undo_log_read(cut->undo_log, pending, &change, &names);
    if (!code)
        code = change_is_of_names(pending->kind)
                   ? undo_names(cut, pending, &change, buffer_text(&names))
                   : undo_attribute(cut, pending, &change);
    buffer_free(&names);
    return code;
}

static int undo_metadata(struct cut *cut)
{
    const struct backlog *backlog = &cut->undo_log->backlog;
    size_t count = 0;
    ARRAY_EACH (change, &backlog->changes)
        count += !change_is_of_content(change->kind);
    /* Losing all is what a real cut most often does, and the draw alone would make it rare. */
    size_t lost = random_chance(cut->random, 0.25) ? count : random_below(cut->random, count + 1);
    for (size_t i = backlog->changes.count; lost > 0 && i-- > 0;) {
        const struct pending *change = &backlog->changes.items[i];
        if (change_is_of_content(change->kind))
            continue;
        lost--;
        int code = backlog_is_durable(backlog, change) ? STAYS : undo(cut, change);
        if (code == STAYS)
            backlog_settle(change);
        else if (code)
            return code;
    }
    return 0;
}

static bool step(int code, const char *what, struct error *error)
{
    return !code || error_errno(error, code, "%s", what);
}

bool power_cut(struct undo_log *undo_log, int home, struct random *random, struct error *error)
{
    backlog_sweep(&undo_log->backlog, NULL, NULL);
    if (!undo_log->backlog.changes.count)
        return true;
    struct cut cut = {.undo_log = undo_log, .random = random};
    bool done = step(census_take(&cut.census, home, &undo_log->backlog), "find the files", error);
    backlog_sweep(&undo_log->backlog, NULL, NULL);
    done = done && step(tear_files(&cut), "undo a write", error) &&
           step(undo_metadata(&cut), "undo a change of a name, a mode or a time", error);
    int code = census_finish(&cut.census);
    return done && step(code, "restore a mode", error);
}
