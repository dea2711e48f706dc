/* `placement` and `redundancy`. Together they say that any `parity` servers may be lost, or with no
 * groups all copies but one: each server holds at most one block of a group, every block is there,
 * and the parities are those of the members. */
#include "harness/chunk/checks.h"

#include <inttypes.h>

#include "harness/chunk/inquiry.h"
#include "node/chunk/inspect.h"
#include "node/chunk/options.h"
#include "node/store/erasure.h"
#include "proto/message.h"

struct survey_of_protection {
    struct judge *judge;
    const struct holdings *final;
    const int64_t *options;
    struct findings findings;
    size_t cramped_count; /* of chunks that lack a copy for want of room */
};

static struct survey_of_protection begin_survey(struct judge *judge)
{
    return (struct survey_of_protection){
        .judge = judge, .final = inquiry_final(judge), .options = judge->history->setup.options};
}

/* Placement */

static void check_capacity(struct survey_of_protection *survey, const struct capture *capture)
{
    const struct history_setup *setup = survey->final->setup;
    for (size_t node = 0; node < setup->node_count; node++) {
        size_t count = holdings_facts(capture, node)->n_replicas;
        size_t most = holdings_capacity(setup, node);
        if (count > most)
            FOUND_AT(&survey->findings, survey->judge->arena, (NULL, setup->names[node], NULL),
                     "%s holds %zu replicas, and has room for %zu", setup->names[node], count,
                     most);
    }
}

static size_t count_common_groups(const struct held_chunk *one, const struct held_chunk *other)
{
    size_t count = 0;
    ARRAY_EACH (mine, &one->groups) {
        ARRAY_EACH (theirs, &other->groups)
            count += *mine == *theirs && !(*mine)->record->is_retired;
    }
    return count;
}

static void check_apart(struct survey_of_protection *survey, const struct held_chunk *one,
                        const struct held_chunk *other)
{
    struct arena *arena = survey->judge->arena;
    ARRAY_EACH (replica, &one->replicas) {
        const char *name = survey->final->setup->names[replica->node];
        if (replica->is_current && held_chunk_is_on(other, replica->node))
            FOUND_AT(&survey->findings, arena, (held_chunk_path(one), name, NULL),
                     "%s holds two blocks of one group: %s and %s", name,
                     held_chunk_show(one, arena), held_chunk_show(other, arena));
    }
    if (count_common_groups(one, other) > 1)
        FOUND_AT(&survey->findings, arena, (held_chunk_path(one), NULL, NULL),
                 "%s and %s share more than one group", held_chunk_show(one, arena),
                 held_chunk_show(other, arena));
}

struct check_result chunk_check_placement(struct judge *judge)
{
    struct survey_of_protection survey = begin_survey(judge);
    ARRAY_EACH (checkpoint, &inquiry_of(judge)->checkpoints)
        check_capacity(&survey, checkpoint->capture);
    size_t count = 0;
    ARRAY_EACH (group, &survey.final->groups) {
        count += held_group_stands(group);
        for (size_t i = 0; held_group_stands(group) && i < group->record->n_handles; i++) {
            for (size_t k = 0; k < i; k++) {
                if (group->blocks[k] && group->blocks[i])
                    check_apart(&survey, group->blocks[k], group->blocks[i]);
            }
        }
    }
    return findings_result(&survey.findings, judge, "%s, %s",
                           show_count(judge, survey.final->server_count, "server", "servers"),
                           show_count(judge, count, "group", "groups"));
}

/* Redundancy */

static void check_copies(struct survey_of_protection *survey, const struct held_chunk *chunk)
{
    size_t wanted = held_chunk_copies(survey->final, chunk);
    if (chunk->current_count >= wanted)
        return;
    if (held_chunk_is_cramped(survey->final, chunk))
        survey->cramped_count++;
    else
        FOUND_AT(&survey->findings, survey->judge->arena, (held_chunk_path(chunk), NULL, NULL),
                 "%s has %zu of its %zu copies", held_chunk_show(chunk, survey->judge->arena),
                 chunk->current_count, wanted);
}

/* Over the members' folds, since the code is linear and works byte by byte. */
static bool is_parity_of(const struct held_group *group, const struct erasure_code *code,
                         size_t position)
{
    const Chunk__Content *parity = group->blocks[position]->content;
    unsigned data_count = group->record->data_count;
    uint8_t fold[CHUNK_FOLD_BYTES] = {0};
    for (unsigned i = 0; i < data_count; i++) {
        const Chunk__Content *member = group->blocks[i]->content;
        if (member->fold.len != sizeof fold || member->replica->length > parity->replica->length)
            return false;
        erasure_add(code, i, message_bytes(member->fold), (unsigned)position - data_count, fold);
    }
    return bytes_compare(bytes_of(fold, sizeof fold), message_bytes(parity->fold)) == 0;
}

/* What is wrong with its records, or NULL. */
static const char *flaw_of_group(const struct held_group *group, const int64_t *options)
{
    if (group->record->data_count != options[CHUNK_GROUP_SIZE] || !options[CHUNK_GROUPS] ||
        group->record->n_handles != (size_t)(options[CHUNK_GROUP_SIZE] + options[CHUNK_PARITY]))
        return "has the wrong number of blocks";
    for (size_t i = 0; i < group->record->n_handles; i++) {
        if (!group->blocks[i] || !group->blocks[i]->is_recoverable)
            return "has lost a block for good, and is still counted on";
        if (group->blocks[i]->record->is_open)
            return "has a member that is open for writing";
    }
    return NULL;
}

static void check_group(struct survey_of_protection *survey, const struct held_group *group)
{
    struct arena *arena = survey->judge->arena;
    const Chunk__Group *record = group->record;
    const char *flaw = flaw_of_group(group, survey->options);
    if (flaw) {
        FOUND(&survey->findings, arena, "group %" PRIx64 " %s", record->id, flaw);
        return;
    }
    for (size_t i = 0; i < record->data_count; i++) {
        if (!group->blocks[i]->content) /* which the count of its copies shows */
            return;
    }
    struct erasure_code *code = erasure_code_new(NULL, record->data_count,
                                                 (unsigned)record->n_handles - record->data_count);
    for (size_t i = record->data_count; i < record->n_handles; i++) {
        if (group->blocks[i]->content && !is_parity_of(group, code, i))
            FOUND_AT(&survey->findings, arena, (held_chunk_path(group->blocks[0]), NULL, NULL),
                     "%s does not match the members, the first of which is %s",
                     held_chunk_show(group->blocks[i], arena),
                     held_chunk_show(group->blocks[0], arena));
    }
    erasure_code_free(code);
}

struct check_result chunk_check_redundancy(struct judge *judge)
{
    struct survey_of_protection survey = begin_survey(judge);
    size_t grouped = 0, alone = 0;
    ARRAY_EACH (chunk, &survey.final->chunks) {
        bool is_grouped = held_chunk_is_grouped(chunk), is_live = held_chunk_is_live(chunk);
        if (!(is_live || is_grouped) || held_chunk_is_blank(chunk) || !chunk->is_recoverable)
            continue;
        check_copies(&survey, chunk);
        grouped += is_live && is_grouped;
        alone += !is_grouped;
    }
    ARRAY_EACH (group, &survey.final->groups) {
        if (held_group_stands(group))
            check_group(&survey, group);
    }
    if (survey.options[CHUNK_GROUPS] && alone >= (size_t)survey.options[CHUNK_GROUP_SIZE] &&
        !holdings_has_full_server(survey.final))
        FOUND(&survey.findings, judge->arena, "%zu chunks are in no group, enough to form one",
              alone);
    return findings_result(
        &survey.findings, judge, "%s in groups, %zu by copies alone%s",
        show_count(judge, grouped, "chunk", "chunks"), alone,
        survey.cramped_count
            ? arena_printf(judge->arena, "; no room for all copies of %zu", survey.cramped_count)
            : "");
}
