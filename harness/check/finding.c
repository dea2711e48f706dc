#include "harness/check/finding.h"

#include "base/text.h"

enum {
    MOST_SHOWN = 3
};

bool findings_want(struct findings *findings)
{
    if (findings->count < MOST_SHOWN)
        return true;
    findings->count++;
    return false;
}

void findings_suspect(struct findings *findings, const char *path, const char *node,
                      const char *other)
{
    if (!findings->suspect.path && (path || !findings->suspect.nodes[0]))
        findings->suspect = (struct suspect){path, {node, other}};
}

void findings_add(struct findings *findings, struct arena *arena, const char *format, ...)
{
    findings->text.allocator = &arena->allocator;
    if (findings->count++)
        buffer_append_text(&findings->text, "; ");
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&findings->text, format, arguments);
    va_end(arguments);
}

struct check_result findings_result(const struct findings *findings, struct judge *judge,
                                    const char *format, ...)
{
    struct buffer detail = {.allocator = &judge->arena->allocator};
    if (findings->count) {
        buffer_append(&detail, findings->text.data, findings->text.size);
        if (findings->count > MOST_SHOWN)
            buffer_printf(&detail, "; and %zu more", findings->count - MOST_SHOWN);
        return (struct check_result){VERDICT_FAIL, buffer_text(&detail), findings->suspect};
    }
    if (findings->undecided)
        return (struct check_result){.verdict = VERDICT_UNKNOWN, .detail = findings->undecided};
    if (judge->terse)
        return (struct check_result){.verdict = VERDICT_PASS, .detail = NULL};
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&detail, format, arguments);
    va_end(arguments);
    return (struct check_result){.verdict = VERDICT_PASS, .detail = buffer_text(&detail)};
}

const char *show_path(struct arena *arena, const char *path)
{
    return text_escaped(&arena->allocator, bytes_of_text(path));
}

const char *show_entry(struct arena *arena, const struct file_entry *entry)
{
    struct buffer text = {.allocator = &arena->allocator};
    entry_describe(&text, entry);
    return buffer_text(&text);
}

const char *show_count(struct judge *judge, size_t count, const char *one, const char *many)
{
    return judge->terse ? "" : arena_printf(judge->arena, "%zu %s", count, count == 1 ? one : many);
}
