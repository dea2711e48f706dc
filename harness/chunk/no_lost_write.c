/* `no-lost-write`: the final state of each chunk is taken as one more read, after all else, for
 * which the search must find an order of the writes. */
#include "harness/chunk/checks.h"

#include <string.h>

#include "harness/chunk/order/last_write.h"
#include "harness/chunk/order/ordering.h"
#include "harness/chunk/order/stale_reads.h"
#include "node/store/digest.h"

enum {
    MOST_NAMED_FILES = 8
};

struct write_audit {
    struct inquiry *inquiry;
    const struct holdings *final;
    struct findings findings;
    const struct linear_result *first_failure;
    bool wants_picture, must_explain_reads;
    size_t chunk_count, excused_count;
    struct buffer excused; /* the first few names */
};

struct file_audit {
    const struct path_calls *calls;
    const struct held_file *file; /* NULL if it is absent in the end */
    uint64_t chunk_count;
    const struct paired_call **last_writes; /* in the order that was found for each chunk */
    bool is_ordered;                        /* every chunk has one */
    bool is_excused;
};

/* False if no server has the chunk to show. */
static bool see_final_state(const struct file_audit *audit, uint64_t index,
                            struct chunk_effect *effect)
{
    const struct held_chunk *chunk = audit->file ? held_file_chunk(audit->file, index) : NULL;
    *effect = (struct chunk_effect){audit->file || index ? EFFECT_SEE : EFFECT_MISS,
                                    .sight.is_end = true};
    effect->file = audit->file ? audit->file->record->id : 0;
    if (!chunk || held_chunk_is_blank(chunk))
        return true;
    if (!chunk->content || chunk->content->digest.len != DIGEST_BYTES)
        return false;
    effect->sight.size = chunk->content->replica->length;
    effect->sight.digest = chunk->content->digest.data;
    if (chunk->content->data.len == effect->sight.size)
        effect->sight.data = chunk->content->data.data;
    return true;
}

static struct chunk_past effects_to_the_end(struct inquiry *inquiry, const struct file_audit *file,
                                            uint64_t index, struct arena *arena)
{
    struct chunk_past effects = effects_on_chunk(inquiry, file->calls, index, arena);
    struct chunk_effect final;
    int64_t end = (int64_t)inquiry->final->event;
    if (see_final_state(file, index, &final))
        effect_list_add(&effects.changes, "the final check", end, end, final, arena);
    return effects;
}

static void audit_chunk(struct write_audit *audit, struct file_audit *file, uint64_t index)
{
    struct inquiry *inquiry = audit->inquiry;
    struct arena arena;
    arena_init(&arena, NULL);
    struct chunk_past effects = effects_to_the_end(inquiry, file, index, &arena);
    struct linear_model model = chunk_model(&inquiry->rules, index);
    struct linear_result result = ordering_find(inquiry, &model, &effects.changes, &arena);
    ordering_report(inquiry, &effects, &result, &audit->findings);
    if (result.verdict == LINEAR_FAIL && audit->wants_picture && !audit->first_failure)
        audit->first_failure = ordering_keep(inquiry, &effects, &result);
    if (result.verdict == LINEAR_PASS && audit->must_explain_reads)
        stale_reads_check(inquiry, &effects, &result, &audit->findings);
    file->is_ordered = result.verdict == LINEAR_PASS;
    file->last_writes[index] = last_write_in(&result);
    ARRAY_EACH (change, &effects.changes)
        file->is_excused |= effect_of(change)->kind == EFFECT_FORGET;
    arena_clear(&arena);
}

static enum linear_verdict try_last_write(struct inquiry *inquiry, const struct file_audit *file,
                                          const struct paired_call *write)
{
    if (!last_write_is_possible(file->calls, write))
        return LINEAR_FAIL;
    enum linear_verdict worst = LINEAR_PASS;
    struct arena arena;
    arena_init(&arena, NULL);
    for (uint64_t index = 0; index < file->chunk_count && worst != LINEAR_FAIL; index++) {
        if (file->last_writes[index] == write)
            continue;
        struct chunk_past effects = effects_to_the_end(inquiry, file, index, &arena);
        enum linear_verdict verdict = last_write_try(inquiry, &effects, write);
        worst = MAX(worst, verdict);
        arena_clear(&arena);
    }
    return worst;
}

static void audit_last_write(struct write_audit *audit, const struct file_audit *file)
{
    const struct path_calls *calls = file->calls;
    enum linear_verdict best = try_last_write(audit->inquiry, file, file->last_writes[0]);
    for (size_t i = calls->count + 1; i-- > 0 && best != LINEAR_PASS;) {
        const struct paired_call *write = i ? calls->items[i - 1] : NULL;
        if (write == file->last_writes[0] || (write && !effects_replace_file(write)))
            continue;
        enum linear_verdict verdict = try_last_write(audit->inquiry, file, write);
        best = MIN(best, verdict);
    }
    struct arena *arena = audit->inquiry->arena;
    if (best == LINEAR_FAIL)
        FOUND_AT(&audit->findings, arena, (calls->path, NULL, NULL),
                 "%s is torn: its chunks do not all go back to one whole write or delete",
                 show_path(arena, calls->path));
    if (best == LINEAR_UNKNOWN)
        audit->findings.undecided =
            arena_printf(arena, "%s: the search for its last whole write reached its bound",
                         show_path(arena, calls->path));
}

static void audit_records(struct write_audit *audit, struct file_audit *file)
{
    struct inquiry *inquiry = audit->inquiry;
    const struct held_chunk *before = NULL;
    ARRAY_EACH (each, &file->file->chunks) {
        const struct held_chunk *chunk = *each;
        bool follows = before ? chunk->record->index == before->record->index + 1 &&
                                    (held_chunk_length(before) == inquiry->rules.chunk_size ||
                                     !before->is_recoverable)
                              : chunk->record->index == 0;
        if (!follows)
            FOUND_AT(&audit->findings, inquiry->arena, (file->calls->path, NULL, NULL),
                     "%s does not follow a full chunk", held_chunk_show(chunk, inquiry->arena));
        if (!chunk->is_recoverable &&
            inquiry_excuses(inquiry, inquiry->final, chunk->record->handle))
            file->is_excused = true;
        else if (!chunk->is_recoverable)
            FOUND_AT(&audit->findings, inquiry->arena, (file->calls->path, NULL, NULL),
                     "%s is lost: no server has a current replica, and no group can rebuild it",
                     held_chunk_show(chunk, inquiry->arena));
        before = chunk;
    }
}

static void audit_path(struct write_audit *audit, const struct path_calls *calls)
{
    struct inquiry *inquiry = audit->inquiry;
    struct file_audit file = {.calls = calls,
                              .file = holdings_live_file(audit->final, calls->path),
                              .chunk_count = effects_chunk_count(inquiry, calls),
                              .is_ordered = true};
    effects_check_answers(inquiry, calls, &audit->findings);
    if (file.file) {
        audit_records(audit, &file);
        audit->chunk_count += file.file->chunks.count;
        /* One more, which shows where the file ends. */
        file.chunk_count = MAX(file.chunk_count, file.file->chunks.count + 1);
    }
    if (effects_are_too_many(calls, file.chunk_count, &audit->findings, inquiry->arena))
        return;
    file.last_writes = arena_new(inquiry->arena, file.chunk_count, sizeof *file.last_writes);
    for (uint64_t index = 0; index < file.chunk_count && file.is_ordered; index++)
        audit_chunk(audit, &file, index);
    if (file.is_ordered && !file.is_excused)
        audit_last_write(audit, &file);
    if (file.is_excused && audit->excused_count++ < MOST_NAMED_FILES)
        buffer_printf(&audit->excused, "%s%s", audit->excused_count > 1 ? ", " : "",
                      show_path(inquiry->arena, calls->path));
}

static void audit_namespace(struct write_audit *audit)
{
    struct arena *arena = audit->inquiry->arena;
    const char *before = NULL;
    ARRAY_EACH (file, &audit->final->live_files) {
        const char *path = (*file)->path;
        if (before && strcmp(before, path) == 0)
            FOUND_AT(&audit->findings, arena, (path, NULL, NULL), "there are two files named %s",
                     show_path(arena, path));
        else if (!inquiry_path(audit->inquiry, path))
            FOUND_AT(&audit->findings, arena, (path, NULL, NULL), "%s exists, but no call made it",
                     show_path(arena, path));
        before = path;
    }
}

static struct write_audit audit_writes(struct judge *judge, bool wants_picture)
{
    struct write_audit audit = {
        .inquiry = inquiry_of(judge),
        .final = inquiry_final(judge),
        .wants_picture = wants_picture,
        .must_explain_reads = !chunk_promises_linearizable(&judge->history->setup) ||
                              chunk_check_linearizable(judge).verdict != VERDICT_PASS,
        .excused.allocator = &judge->arena->allocator,
    };
    audit_namespace(&audit);
    ARRAY_EACH (calls, &audit.inquiry->paths)
        audit_path(&audit, calls);
    return audit;
}

const struct linear_result *chunk_unordered_writes(struct judge *judge)
{
    return inquiry_of(judge)->final ? audit_writes(judge, true).first_failure : NULL;
}

struct check_result chunk_check_no_lost_write(struct judge *judge)
{
    struct write_audit audit = audit_writes(judge, false);
    if (audit.excused_count > MOST_NAMED_FILES)
        buffer_printf(&audit.excused, " and %zu more", audit.excused_count - MOST_NAMED_FILES);
    return findings_result(&audit.findings, judge, "%s of %s%s%s",
                           show_count(judge, audit.final->live_files.count, "file", "files"),
                           show_count(judge, audit.chunk_count, "chunk", "chunks"),
                           audit.excused_count ? "; the scenario destroyed data of " : "",
                           buffer_text(&audit.excused));
}
