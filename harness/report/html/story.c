/* What went wrong: for each path that a failed check is about, all that befell it. */
#include <string.h>

#include "harness/check/finding.h"
#include "harness/report/html/sheet.h"

enum {
    MOST_STORIES = 3,
    MOST_NAMES = 32,
    /* A long story keeps its start and its end, and so does a long stretch between two deeds. */
    HEAD_ROWS = 30,
    TAIL_ROWS = 120,
    CONTEXT_ROWS = 5,
    STORY_CELLS = 8000,
};

struct story {
    const struct sheet *sheet;
    const struct history *history;
    const char *names[MOST_NAMES]; /* the path, and then its other names */
    size_t name_count;
    struct selection rows;
    size_t left_out;
};

/* What follows `directory` in `path`, if it is that or lies below it; otherwise NULL. */
static const char *below(const char *path, const char *directory)
{
    size_t length = strlen(directory);
    return strncmp(path, directory, length) == 0 && (!path[length] || path[length] == '/')
               ? path + length
               : NULL;
}

static bool has_name(const struct story *story, const char *path, bool or_parent)
{
    for (size_t i = 0; i < story->name_count; i++) {
        const char *rest = below(story->names[i], path);
        if (rest && (or_parent || !*rest))
            return true;
    }
    return false;
}

static void follow_move(struct story *story, const char *from, const char *to)
{
    for (size_t i = story->name_count; i-- > 0 && story->name_count < MOST_NAMES;) {
        const char *rest = below(story->names[i], from);
        const char *name = rest ? arena_printf(story->sheet->arena, "%s%s", to, rest) : NULL;
        if (name && !has_name(story, name, false))
            story->names[story->name_count++] = name;
    }
}

/* Goes back through the moves for its earlier names, and then forward for its later ones. */
static void find_names(struct story *story)
{
    size_t count = story->history->events.count;
    for (size_t i = 0; i < 2 * count; i++) {
        bool goes_back = i < count;
        const struct history_event *event =
            &story->history->events.items[goes_back ? count - 1 - i : i - count];
        for (size_t j = 0;
             event->kind == EVENT_OPERATION && j < event->operation.outcome.effect_count; j++) {
            const struct effect *effect = &event->operation.outcome.effects[j];
            if (effect->kind == EFFECT_MOVE)
                follow_move(story, goes_back ? effect->to : effect->path,
                            goes_back ? effect->path : effect->to);
        }
    }
}

/* The operation's effect on one of the names, or else its move or removal of a parent; or NULL. */
static const struct effect *effect_on(const struct story *story, const struct outcome *outcome)
{
    const struct effect *on_parent = NULL;
    for (size_t i = 0; i < outcome->effect_count; i++) {
        const struct effect *effect = &outcome->effects[i];
        if (has_name(story, effect->path, false))
            return effect;
        if ((effect->kind == EFFECT_MOVE || effect->kind == EFFECT_REMOVE) &&
            (has_name(story, effect->path, true) ||
             (effect->kind == EFFECT_MOVE && has_name(story, effect->to, true))))
            on_parent = effect;
    }
    return on_parent;
}

static bool is_deed(const struct story *story, const struct history_event *event)
{
    const struct paired_call *pair = sheet_call(story->sheet, event);
    if (pair)
        return pair->path && has_name(story, pair->path, false);
    if (event->kind == EVENT_ARRIVAL)
        return has_name(story, event->arrival.path, false);
    if (event->kind == EVENT_EXPECT)
        return event->expected_path && has_name(story, event->expected_path, false);
    return event->kind == EVENT_OPERATION && (effect_on(story, &event->operation.outcome) ||
                                              has_name(story, event->operation.path, false));
}

static bool is_context(const struct story *story, const struct history_event *event)
{
    enum event_kind kind = event->kind;
    return kind != EVENT_OPERATION && kind != EVENT_ARRIVAL && kind != EVENT_CAPTURE &&
           kind != EVENT_EXPECT && kind != EVENT_CALL && kind != EVENT_ANSWER &&
           kind != EVENT_OWN && !event_is_routine(story->sheet, event);
}

static bool repeats_converge(const struct story *story, const struct history_event *event)
{
    const struct selection *rows = &story->rows;
    return event->kind == EVENT_CONVERGE && event->ok && rows->count > 0 &&
           story->history->events.items[rows->items[rows->count - 1]].kind == EVENT_CONVERGE;
}

/* Of the rows from `first` on, keeps only so many at each end. */
static void abridge(struct story *story, size_t first, size_t head, size_t tail)
{
    struct selection *rows = &story->rows;
    if (rows->count - first <= head + tail)
        return;
    memmove(rows->items + first + head, rows->items + rows->count - tail,
            tail * sizeof *rows->items);
    story->left_out += rows->count - first - head - tail;
    rows->count = first + head + tail;
}

static void select_rows(struct story *story)
{
    size_t stretch = 0; /* the row after the last deed */
    for (size_t i = 0; i < story->history->events.count; i++) {
        const struct history_event *event = &story->history->events.items[i];
        bool is_about_it = is_deed(story, event);
        if (is_about_it)
            abridge(story, stretch, stretch ? CONTEXT_ROWS : 0, CONTEXT_ROWS);
        if (is_about_it || (is_context(story, event) && !repeats_converge(story, event)))
            *ARRAY_ADD(&story->sheet->arena->allocator, &story->rows) = i;
        if (is_about_it)
            stretch = story->rows.count;
    }
    abridge(story, stretch, CONTEXT_ROWS, CONTEXT_ROWS);
    abridge(story, 0, HEAD_ROWS, TAIL_ROWS);
}

/* An arrival has no digest, but its size and mtime say which write it is of. */
static const char *arrival_words(const struct story *story, const size_t *row)
{
    const struct history_event *events = story->history->events.items, *arrival = &events[*row];
    while (row-- > story->rows.items) {
        const struct history_event *event = &events[*row];
        const struct effect *effect =
            event->kind == EVENT_OPERATION ? effect_on(story, &event->operation.outcome) : NULL;
        if (effect && effect->kind == EFFECT_WRITE && effect->after.size == arrival->arrival.size &&
            effect->after.mtime_ns == arrival->arrival.mtime_ns)
            return arena_printf(story->sheet->arena, "what %s wrote at line %zu",
                                story->history->setup.names[event->node], *row + 2);
    }
    return arena_printf(story->sheet->arena, "%s bytes",
                        quantity((double)arrival->arrival.size, UNIT_COUNT).text);
}

static const char *content_words(const struct story *story, const size_t *row)
{
    struct arena *arena = story->sheet->arena;
    const struct history_event *event = &story->history->events.items[*row];
    if (event->kind == EVENT_ARRIVAL)
        return arrival_words(story, row);
    const struct paired_call *pair = sheet_call(story->sheet, event);
    struct buffer answer = {.allocator = &arena->allocator};
    if (pair && event->kind == EVENT_ANSWER) {
        answer_show(&answer, pair->call, pair->answer);
        return buffer_text(&answer);
    }
    const struct effect *effect =
        event->kind == EVENT_OPERATION ? effect_on(story, &event->operation.outcome) : NULL;
    if (!effect)
        return "";
    if (effect->kind == EFFECT_MODE)
        return arena_printf(arena, "mode %03o, after %03o", effect->after.mode,
                            effect->before.mode);
    if (effect->kind != EFFECT_WRITE)
        return show_entry(arena, &effect->before);
    return arena_printf(arena, effect->before.exists ? "%s, over %s" : "%s",
                        show_entry(arena, &effect->after), show_entry(arena, &effect->before));
}

static const char *deed_words(const struct story *story, const struct history_event *event)
{
    const struct paired_call *pair = sheet_call(story->sheet, event);
    if (!pair || event->kind != EVENT_ANSWER)
        return event_words(event, story->sheet->arena);
    return arena_printf(story->sheet->arena, "the %s of line %zu ends",
                        operation_names[call_operation(pair->call)], pair->call_index + 2);
}

/* Late in a long run, three digits would give every row the same time. */
static void put_rows(const struct story *story)
{
    struct buffer *to = story->sheet->to;
    const struct history_event *before = NULL;
    html_table_begin(to, ">Line|>Time|>Since|Node|What happened|Content");
    ARRAY_EACH (row, &story->rows) {
        const struct history_event *event = &story->history->events.items[*row];
        bool is_wrong =
            event->kind == EVENT_EXIT ||
            ((event->kind == EVENT_EXPECT || event->kind == EVENT_CONVERGE) && !event->ok);
        html_printf(
            to,
            "<tr class=\"%s\"><td class=\"n quiet\">%zu<td class=n>%s<td class=\"n "
            "quiet\">%s<th>%s<td>%s<td>%s\n",
            is_wrong                ? "marked fail"
            : is_deed(story, event) ? "deed"
                                    : "marked quiet",
            *row + 2, quantity((double)event->time_ns, UNIT_NANOSECONDS).text,
            before
                ? quantity((double)event->time_ns - (double)before->time_ns, UNIT_NANOSECONDS).text
                : "",
            event->kind == EVENT_STEP || event->kind == EVENT_CONVERGE || event->node == NO_NODE
                ? ""
                : story->history->setup.names[event->node],
            deed_words(story, event), content_words(story, row));
        before = event;
    }
    html_table_end(to);
    html_printf(to, "<p class=note>Lines are those of history.jsonl.");
    if (story->left_out > 0)
        html_printf(to, " Events left out for brevity: %zu.", story->left_out);
    html_printf(to, "</p>\n");
}

static void tell(struct story *story)
{
    const struct sheet *sheet = story->sheet;
    const struct result *result = sheet->run->result;
    find_names(story);
    select_rows(story);
    const char *path = show_path(sheet->arena, story->names[0]);
    html_printf(sheet->to, "<div class=story><h3>The story of <code>%s</code></h3><p>", path);
    ARRAY_EACH (check, &result->checks) {
        const struct suspect *suspect = &check->suspect;
        if (suspect->path && strcmp(suspect->path, story->names[0]) == 0)
            html_printf(sheet->to, "Named by <b>%s</b>%s%s%s%s. ", check->name,
                        suspect->nodes[0] ? ", on " : "", suspect->nodes[0],
                        suspect->nodes[1] ? " and " : "", suspect->nodes[1]);
    }
    for (size_t i = 1; i < story->name_count; i++)
        html_printf(sheet->to, "%s<code>%s</code>%s", i == 1 ? "Renames tie it to " : ", ",
                    show_path(sheet->arena, story->names[i]),
                    i + 1 == story->name_count ? "." : "");
    html_printf(sheet->to, "</p>\n");
    timeline_draw(sheet, "This path over time", &story->rows, STORY_CELLS);
    put_rows(story);
    html_printf(sheet->to, "</div>\n");
}

/* Failures that no one expected come first. */
static size_t choose_paths(const struct result *result, const char **paths)
{
    size_t count = 0;
    for (int expected = 0; expected <= 1; expected++) {
        ARRAY_EACH (check, &result->checks) {
            if (!check->suspect.path || check->must_fail != expected || count == MOST_STORIES)
                continue;
            size_t same = 0;
            while (same < count && strcmp(paths[same], check->suspect.path) != 0)
                same++;
            if (same == count)
                paths[count++] = check->suspect.path;
        }
    }
    return count;
}

void section_failures(const struct sheet *sheet)
{
    const struct result *result = sheet->run->result;
    bool has_failed = false;
    ARRAY_EACH (check, &result->checks)
        has_failed |= check->verdict == VERDICT_FAIL;
    if (!has_failed)
        return;
    const char *paths[MOST_STORIES];
    size_t count = choose_paths(result, paths);
    if (count == 0 && !sheet->has_folder)
        return;
    page_section(sheet->to, "failure",
                 result->verdict == VERDICT_PASS ? "The flaw that it shows" : "What went wrong");
    for (size_t i = 0; i < count; i++)
        tell(&(struct story){
            .sheet = sheet, .history = sheet->run->history, .names = {paths[i]}, .name_count = 1});
    if (sheet->has_folder)
        put_differences(sheet, paths, count);
}
