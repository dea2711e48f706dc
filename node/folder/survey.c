#include "node/folder/survey.h"

#include <errno.h>
#include <string.h>

#include "node/core/planted.h"
#include "node/folder/edit.h"
#include "node/folder/interpret.h"
#include "node/folder/state.h"
#include "node/folder/watch.h"

enum {
    LOOKS_PER_SLICE = 4096,
    /* Each file that waits to be read takes memory, so a scan keeps pace with the reader. */
    LOOKS_WHILE_READING = 256,
};

/* Long enough for the other half of a rename, or for an editor to write what it unlinked. */
#define DELETE_GRACE_NS (20 * MILLISECOND)
/* A directory that is never quiet must not put off its deletes for ever. */
#define LONGEST_UNSETTLED_NS (2 * SECOND)
/* Directories with no watch are polled, less and less often while nothing changes. */
#define FIRST_POLL_NS SECOND
#define SLOWEST_POLL_NS (60 * SECOND)

static bool is_open(enum look_state state)
{
    return state == LOOK_READY || state == LOOK_STALLED || state == LOOK_POSTPONED;
}

static bool is_from_scan(const struct look *look)
{
    return look->unheard_since_ns != NEVER || !look->name[0];
}

static void set_state(struct survey *survey, struct look *look, enum look_state state)
{
    if (look->state == state)
        return;
    survey->open_count = survey->open_count + is_open(state) - is_open(look->state);
    if (is_from_scan(look))
        survey->scanned_count =
            survey->scanned_count + (state == LOOK_READY) - (look->state == LOOK_READY);
    look->state = state;
    bool is_listing = state == LOOK_READY && !look->name[0];
    list_append(is_listing ? &survey->listings : &survey->by_state[state], &look->state_link);
}

static void free_look(struct folder *folder, struct look *look)
{
    set_state(&folder->survey, look, LOOK_DONE);
    list_remove(&look->state_link);
    list_remove(&look->directory_link);
    table_remove(&folder->survey.looks, &look->by_name);
    memory_free(folder->allocator, look);
}

static struct look *find_look(struct folder *folder, struct entry *directory, const char *name)
{
    uint64_t hash = hash_text(directory->number, name);
    TABLE_EACH (look, &folder->survey.looks, hash, struct look, by_name) {
        if (look->directory == directory && strcmp(look->name, name) == 0)
            return look;
    }
    size_t size = strlen(name) + 1;
    struct look *look = memory_new(folder->allocator, sizeof *look + size);
    look->directory = directory;
    look->unheard_since_ns = NEVER;
    memcpy(look->name, name, size);
    table_insert(&folder->survey.looks, &look->by_name, hash);
    list_append(&directory->directory->looks, &look->directory_link);
    return look;
}

struct look *survey_look(struct folder *folder, struct entry *directory, const char *name)
{
    if (directory == folder->entries.root && record_name_is_reserved(name))
        return NULL;
    struct look *look = find_look(folder, directory, name);
    set_state(&folder->survey, look, LOOK_READY);
    folder_wake(folder, 0);
    return look;
}

void survey_list(struct folder *folder, struct entry *directory)
{
    survey_look(folder, directory, "");
}

void survey_visit(struct folder *folder, struct entry *directory)
{
    if (directory->directory->listed_in_scan != folder->survey.scan ||
        !watch_is_current(folder, directory))
        survey_list(folder, directory);
}

static void start_scan(struct folder *folder)
{
    folder->survey.scan++;
    folder->survey.rescan_ns =
        folder->now_ns + MIN(folder_option(folder, FOLDER_RESCAN_INTERVAL), NEVER - folder->now_ns);
    survey_list(folder, folder->entries.root);
    struct entry *staging = folder->entries.staging;
    LIST_EACH (parked, &staging->directory->children, struct entry, sibling_link)
        survey_look(folder, staging, entry_name(parked));
}

static void poll_unwatched(struct folder *folder)
{
    struct survey *survey = &folder->survey;
    if (survey->polled_change_count != folder->entries.change_count)
        survey->poll.delay_ns = 0;
    survey->polled_change_count = folder->entries.change_count;
    survey->owes_poll = false;
    retry_later(folder, &survey->poll, FIRST_POLL_NS, SLOWEST_POLL_NS);
    LIST_EACH (directory, &survey->unwatched, struct directory, unwatched_link)
        survey_list(folder, directory->entry);
}

static void take_hint(void *context, const struct journal_entry *hint)
{
    struct folder *folder = context;
    if (hint->kind == JOURNAL_OVERFLOW) {
        folder->env->log(folder->env, LOG_INFO, "the journal overflowed; scanning the folder");
        start_scan(folder);
        return;
    }
    struct entry *directory = watch_directory(folder, hint->watch);
    struct look *look =
        directory && hint->name[0] ? survey_look(folder, directory, hint->name) : NULL;
    if (look && hint->kind != JOURNAL_TOUCHED)
        look->hint = hint->kind;
}

struct listing {
    struct folder *folder;
    struct entry *directory;
    int64_t unheard_since_ns;
};

static void take_name(void *context, const char *name)
{
    struct listing *listing = context;
    struct look *look = survey_look(listing->folder, listing->directory, name);
    if (!look)
        return;
    listing->folder->survey.scanned_count += !is_from_scan(look);
    look->unheard_since_ns = MIN(look->unheard_since_ns, listing->unheard_since_ns);
}

static int list_directory(struct folder *folder, struct entry *entry)
{
    struct survey *survey = &folder->survey;
    struct directory *directory = entry->directory;
    struct listing listing = {folder, entry, survey->surveyed_ns};
    if (list_linked(&directory->unwatched_link))
        listing.unheard_since_ns = MIN(listing.unheard_since_ns, directory->listed_ns);
    /* Watch first: what is made in between is then heard of, or listed, or both. */
    int code = watch_start(folder, entry);
    if (code == 0 && !(PLANTED("new-directory-not-listed") && !survey->is_first_scan)) {
        struct file_place place = entries_place(&folder->entries, entry, "");
        code = folder->files->list(folder->files, &place, take_name, &listing);
    }
    if (code != 0)
        return code;
    directory->listed_in_scan = survey->scan;
    directory->listed_ns = survey->slice_ns;
    LIST_EACH (child, &directory->children, struct entry, sibling_link)
        take_name(&listing, entry_name(child));
    return 0;
}

static struct trouble trouble_of(const struct look *look)
{
    return (struct trouble){look->directory, look->name,
                            look->name[0] ? "cannot examine it" : "cannot list it", look->error};
}

static enum look_state examine(struct folder *folder, struct look *look)
{
    if (entry_is_lost(look->directory))
        return LOOK_STALLED;
    struct file_stat stat;
    int code;
    if (look->name[0]) {
        struct file_place place = entries_place(&folder->entries, look->directory, look->name);
        code = folder->files->stat(folder->files, &place, &stat);
        if (code == 0 || code == ENOENT)
            return interpret(folder, look, code == 0 ? &stat : NULL);
    } else if ((code = list_directory(folder, look->directory)) == 0) {
        return LOOK_DONE;
    }
    if (code == ESTALE || code == ENOENT) {
        for (struct entry *at = look->directory; at->parent; at = at->parent)
            survey_look(folder, at->parent, entry_name(at));
        return LOOK_STALLED;
    }
    /* "Could not read" is never "deleted": the entries stay as they are. */
    if (look->error != code) {
        look->error = code;
        folder->survey.troubled_retry.delay_ns = 0;
        trouble_log(folder, LOG_WARNING, trouble_of(look));
    }
    return LOOK_TROUBLED;
}

static void take_look(struct folder *folder, struct look *look)
{
    struct survey *survey = &folder->survey;
    set_state(survey, look, LOOK_DONE);
    enum look_state state = examine(folder, look);
    look->is_last_chance = false;
    if (look->state == LOOK_READY)
        return; /* it was asked for again meanwhile */
    if (state == LOOK_DONE)
        free_look(folder, look);
    else
        set_state(survey, look, state);
}

static void requeue(struct survey *survey, enum look_state state)
{
    LIST_EACH (look, &survey->by_state[state], struct look, state_link)
        set_state(survey, look, LOOK_READY);
}

void survey_adopt(struct folder *folder, const struct entry *directory, const char *name)
{
    struct file_place place = entries_place(&folder->entries, directory, name);
    if (!PLANTED("user-change-not-flushed"))
        folder->files->adopt(folder->files, &place);
    folder->must_flush = true;
}

void survey_mark_missing(struct folder *folder, struct entry *entry)
{
    if (entry_is_missing(entry))
        return;
    struct entry_extra *extra = entry_extra(folder->allocator, entry);
    extra->missing_since_ns = folder->now_ns;
    extra->missing_since_clock = folder->catalog.clock;
    folder->survey.owes_poll = true;
    list_append(&folder->survey.missing, &extra->missing_link);
}

void survey_mark_present(struct folder *folder, struct entry *entry)
{
    for (struct entry *other = NULL;
         (other = entries_next_at(&folder->entries, entry->parent, entry_name(entry), other));) {
        if (other != entry)
            list_append(&folder->survey.displaced,
                        &entry_extra(folder->allocator, other)->missing_link);
    }
    if (entry->extra) {
        list_remove(&entry->extra->missing_link);
        entry->extra->sighted = false;
    }
    folder->entries.change_count++;
    folder->survey.directories_changed |= entry->directory != NULL;
}

void survey_remove_entry(struct folder *folder, struct entry *entry)
{
    if (entry->directory) {
        LIST_EACH (look, &entry->directory->looks, struct look, directory_link)
            free_look(folder, look);
        watch_stop(folder, entry);
    }
    reader_cancel(folder, entry);
    entries_remove(&folder->entries, entry);
}

void survey_delete(struct folder *folder, struct entry *entry)
{
    survey_adopt(folder, entry->parent, "");
    for (bool is_last = false; !is_last;) {
        struct entry *deepest = entry_deepest(entry);
        is_last = deepest == entry;
        if (deepest->item)
            edit_delete(folder, deepest);
        survey_remove_entry(folder, deepest);
    }
}

bool survey_is_contested(const struct folder *folder)
{
    return !list_empty(&folder->survey.displaced);
}

static bool has_open_questions(const struct survey *survey)
{
    return survey->is_first_scan || !list_empty(&survey->missing) ||
           !list_empty(&survey->displaced) || !list_empty(&survey->by_state[LOOK_POSTPONED]);
}

static struct look *next_look(struct survey *survey)
{
    struct look *look = LIST_FIRST(&survey->by_state[LOOK_READY], struct look, state_link);
    return look ? look : LIST_FIRST(&survey->listings, struct look, state_link);
}

/* Decides the names that were postponed. Directories go first, and alone, because what is missing
 * may turn up in them. */
static void decide_postponed(struct folder *folder)
{
    struct list *postponed = &folder->survey.by_state[LOOK_POSTPONED], chosen;
    list_init(&chosen);
    LIST_EACH (look, postponed, struct look, state_link) {
        struct entry *missing = entries_at(&folder->entries, look->directory, look->name, true);
        if (missing && missing->directory)
            list_append(&chosen, &look->state_link);
    }
    if (list_empty(&chosen))
        list_splice(&chosen, postponed);
    for (struct look *look; (look = LIST_FIRST(&chosen, struct look, state_link));) {
        look->is_last_chance = true;
        take_look(folder, look);
    }
}

static void delete_missing(struct folder *folder)
{
    struct survey *survey = &folder->survey;
    struct entry_extra *gone;
    while ((gone = LIST_FIRST(&survey->displaced, struct entry_extra, missing_link)))
        survey_delete(folder, gone->entry);
    while (
        (gone = LIST_FIRST(&survey->missing, struct entry_extra, missing_link)) &&
        (survey->is_first_scan || folder_is_due(folder, gone->missing_since_ns + DELETE_GRACE_NS)))
        survey_delete(folder, gone->entry);
    survey->is_first_scan = false;
    survey->unsettled_since_ns = NEVER;
}

/* With no look ready, takes the next step towards an answer for all that is missing. Returns
 * whether there may be more to do. */
static bool settle(struct folder *folder, bool is_overdue)
{
    struct survey *survey = &folder->survey;
    if (survey->directories_changed) {
        survey->directories_changed = false;
        requeue(survey, LOOK_STALLED);
        requeue(survey, LOOK_TROUBLED);
        return true;
    }
    if (!has_open_questions(survey))
        return false;
    /* What we saw may be newer than what we have heard, and the rest may explain it. */
    folder->files->read_journal(folder->files, take_hint, folder);
    if (survey->owes_poll)
        poll_unwatched(folder);
    if (next_look(survey) && !is_overdue)
        return true;
    if (!list_empty(&survey->by_state[LOOK_POSTPONED])) {
        decide_postponed(folder);
        return true;
    }
    delete_missing(folder);
    return next_look(survey) != NULL;
}

static bool is_overdue(struct folder *folder)
{
    struct survey *survey = &folder->survey;
    if (!has_open_questions(survey))
        survey->unsettled_since_ns = NEVER;
    else if (survey->unsettled_since_ns == NEVER || survey->scanned_count > 0)
        survey->unsettled_since_ns = folder->now_ns;
    return survey->unsettled_since_ns < folder->now_ns - LONGEST_UNSETTLED_NS;
}

/* Queues the looks in this state again, after pauses that grow for as long as there are any. */
static void retry_state(struct folder *folder, enum look_state state, struct retry *retry,
                        int64_t first_ns)
{
    if (list_empty(&folder->survey.by_state[state])) {
        *retry = (struct retry){0};
        return;
    }
    bool is_new = retry->delay_ns == 0;
    if (!is_new && !folder_is_due(folder, retry->due_ns))
        return;
    retry_later(folder, retry, first_ns, 3600 * SECOND);
    if (!is_new) {
        requeue(&folder->survey, state);
        folder_wake(folder, 0);
    }
}

void survey_work(struct folder *folder)
{
    struct survey *survey = &folder->survey;
    survey->slice_ns = folder->files->now_ns(folder->files);
    folder->files->read_journal(folder->files, take_hint, folder);
    if (folder->now_ns >= survey->rescan_ns)
        start_scan(folder);
    if (folder->now_ns >= survey->poll.due_ns && !list_empty(&survey->unwatched))
        poll_unwatched(folder);

    bool has_more = true;
    size_t most = list_empty(&folder->reader.small) ? LOOKS_PER_SLICE : LOOKS_WHILE_READING;
    for (size_t count = 0; has_more && count < most; count++) {
        bool overdue = is_overdue(folder);
        struct look *look = next_look(survey);
        if (look && !overdue)
            take_look(folder, look);
        else
            has_more = settle(folder, overdue);
    }
    /* The looks that this slice both queued and took ask for no further one. */
    folder->wake_ns = has_more ? 0 : survey->rescan_ns;
    const struct entry_extra *gone = LIST_FIRST(&survey->missing, struct entry_extra, missing_link);
    if (gone)
        folder_wake(folder, gone->missing_since_ns + DELETE_GRACE_NS);
    if (!list_empty(&survey->unwatched))
        folder_wake(folder, survey->poll.due_ns);
    if (!has_more) {
        retry_state(folder, LOOK_STALLED, &survey->stalled_retry, 10 * MILLISECOND);
        retry_state(folder, LOOK_TROUBLED, &survey->troubled_retry, SECOND);
    }
}

void survey_note_progress(struct folder *folder)
{
    struct survey *survey = &folder->survey;
    if (survey->open_count == 0 && !has_open_questions(survey) && folder->reader.open_count == 0)
        survey->surveyed_ns = survey->slice_ns;
}

void survey_before_status(struct folder *folder)
{
    /* A poller that is waiting for the last request's listings must not get new ones each time. */
    struct survey *survey = &folder->survey;
    if (!survey->is_answering_status || folder->now_ns - survey->status_ns > SECOND)
        poll_unwatched(folder);
    survey->status_ns = folder->now_ns;
}

void survey_describe(struct folder *folder, Control__Status *status, struct arena *arena)
{
    struct survey *survey = &folder->survey;
    if (!status->is_glance)
        survey->is_answering_status = survey->scanned_count > 0;
    status->backlog += survey->open_count + has_open_questions(survey);
    LIST_EACH (look, &survey->by_state[LOOK_TROUBLED], struct look, state_link)
        trouble_describe(trouble_of(look), status, arena);
}

void survey_init(struct folder *folder)
{
    struct survey *survey = &folder->survey;
    *survey = (struct survey){.looks.allocator = folder->allocator,
                              .watches.allocator = folder->allocator,
                              .is_first_scan = true,
                              .unsettled_since_ns = NEVER};
    for (size_t state = 0; state < LOOK_STATE_COUNT; state++)
        list_init(&survey->by_state[state]);
    list_init(&survey->listings);
    list_init(&survey->missing);
    list_init(&survey->displaced);
    list_init(&survey->unwatched);
}

void survey_start(struct folder *folder, int64_t surveyed_ns)
{
    folder->survey.surveyed_ns = surveyed_ns;
    /* Of entries that were stored under one name, the scan will find the right one again. */
    LIST_EACH (item, &folder->catalog.log, struct item, log_link) {
        if (item->entry && !entry_is_missing(item->entry))
            survey_mark_present(folder, item->entry);
    }
    start_scan(folder);
}

void survey_free(struct folder *folder)
{
    struct survey *survey = &folder->survey;
    list_splice(&survey->by_state[LOOK_READY], &survey->listings);
    for (size_t state = 0; state < LOOK_STATE_COUNT; state++) {
        LIST_EACH (look, &survey->by_state[state], struct look, state_link)
            memory_free(folder->allocator, look);
    }
    table_free(&survey->looks);
    table_free(&survey->watches);
}
