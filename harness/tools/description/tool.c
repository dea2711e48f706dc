#include "harness/tools/description/tool.h"

#include <fnmatch.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>

const char *const tool_command_names[TOOL_COMMAND_COUNT] = {"version", "start", "serve",   "prompt",
                                                            "pull",    "push",  "exchange"};
const char *const tool_trait_names[TOOL_TRAIT_COUNT] = {"never-deletes", "newest-wins",
                                                        "ignores-times", "ignores-modes"};

uint16_t tool_carried_mode(const struct tool_habits *habits, uint16_t mode)
{
    return tool_has_trait(habits, TOOL_IGNORES_MODES) ? 0 : mode;
}

bool tool_times_match(const struct tool_habits *habits, int64_t one_ns, int64_t other_ns)
{
    uint64_t apart_ns = (uint64_t)MAX(one_ns, other_ns) - (uint64_t)MIN(one_ns, other_ns);
    return tool_has_trait(habits, TOOL_IGNORES_TIMES) || apart_ns == 0 ||
           apart_ns < (uint64_t)habits->time_grain_ns;
}

static bool matches(const struct yaml *patterns, const char *name)
{
    for (size_t i = 0; patterns && i < patterns->count; i++) {
        if (fnmatch(patterns->items[i].value->text, name, 0) == 0)
            return true;
    }
    return false;
}

enum tool_claim tool_claim(const struct tool *tool, const char *path)
{
    enum tool_claim claim = CLAIM_NONE;
    for (size_t size; *path; path += size + (path[size] == '/')) {
        char name[NAME_MAX + 1];
        size = strcspn(path, "/");
        snprintf(name, sizeof name, "%.*s", (int)MIN(size, NAME_MAX), path);
        if (matches(tool->own, name))
            return CLAIM_OWN;
        if (matches(tool->conflicts, name))
            claim = CLAIM_CONFLICT;
    }
    return claim;
}
