#include "harness/tools/table.h"

#include "harness/tools/checks.h"
#include "harness/tools/cluster/tool_cluster.h"
#include "harness/tools/description/tool.h"
#include "harness/tools/findings.h"
#include "harness/tools/starters.h"
#include "harness/tools/steps.h"

static const char *const sync_choices[] = {[TOOL_SYNC_AUTO] = "auto",
                                           [TOOL_SYNC_MANUAL] = "manual",
                                           [TOOL_SYNC_UNPROMPTED] = "unprompted",
                                           NULL};

static const struct option_spec options[] = {
    {"sync", OPTION_CHOICE, "auto", sync_choices, 0, 0,
     .help = "manual works only when a step prompts it; unprompted is never hurried by one"},
};

#define TOOL_PROTOCOL(title)                                                                       \
    {                                                                                              \
        .core = &(const struct core_type){.name = #title,                                          \
                                          .options = options,                                      \
                                          .option_count = COUNT_OF(options),                       \
                                          .has_folder = true},                                     \
        .starter = title##_starter, .tool_form = &tool_form, .host_tool = tool_cluster_host,       \
        .complete_topology = tool_complete_topology, .steps = TOOL_STEPS, .has_offsets = true,     \
        .accepts_step = tool_accepts_step, .behaviours = tool_behaviours,                          \
        .usual_faults = TOOL_USUAL_FAULTS, .checks = tool_checks, .check_count = TOOL_CHECK_COUNT, \
        .add_figures = tool_add_figures, .add_sections = tool_add_sections,                        \
    }

const struct protocol *const tool_protocols[TOOL_PROTOCOL_COUNT] = {
    &(const struct protocol)TOOL_PROTOCOL(syncthing),
    &(const struct protocol)TOOL_PROTOCOL(unison),
    &(const struct protocol)TOOL_PROTOCOL(rsync),
    &(const struct protocol)TOOL_PROTOCOL(command),
};
