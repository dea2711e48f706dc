#include "harness/model/durability/settings.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/suggest.h"
#include "base/units.h"
#include "node/chunk/placement.h"
#include "node/store/erasure.h"

#define MOST_BLOCKS 2e8 /* a run needs some gigabytes then, and its indexes still fit 32 bits */
#define AUTO_CAPACITY_SHARES 2.5

#define PARAMETER(field, flag, kind, least, most, value, help)                                     \
    {#field, flag, DURABILITY_KIND_##kind, offsetof(struct durability_settings, field),            \
     least,  most},

const struct durability_parameter durability_parameters[] = {DURABILITY_PARAMETERS(PARAMETER){0}};

const struct durability_settings durability_defaults = {
    .nodes = 40,
    .chunks = 200,
    .copies = 3,
    .group_size = 4,
    .parity = 2,
    .placement = PLACEMENT_RANDOM,
    .failure_rate = 0.01,
    .copy_rate = 0.1,
    .parity_rate = 0.1,
    .rebuild_rate = 0.2,
    .request_rate = 0.02,
    .transfer_mean_ms = 100,
    .transfer_deviation_ms = 25,
};

static const char *const start_names[] = {
    [DURABILITY_START_ONE_COPY] = "one-copy",
    [DURABILITY_START_PROTECTED] = "protected",
    NULL,
};

static const struct special_value {
    enum durability_parameter_kind kind;
    const char *word;
    double value;
} special_values[] = {
    {DURABILITY_KIND_CAPACITY, "auto", 0},
    {DURABILITY_KIND_CAPACITY, "unlimited", DURABILITY_UNLIMITED},
    {DURABILITY_KIND_HOURS, "none", 0},
};

const struct durability_parameter *durability_parameter_find(const char *name, struct error *error)
{
    struct suggestion suggestion = {.typed = name};
    for (const struct durability_parameter *each = durability_parameters; each->field; each++) {
        if (strcmp(name, each->flag) == 0 || strcmp(name, each->field) == 0)
            return each;
        suggest_offer(&suggestion, each->flag);
    }
    suggest_refuse(&suggestion, "parameter", error);
    return NULL;
}

static const char *const *choices_of(const struct durability_parameter *parameter)
{
    return parameter->kind == DURABILITY_KIND_POLICY  ? placement_policy_names
           : parameter->kind == DURABILITY_KIND_START ? start_names
                                                      : NULL;
}

bool durability_parse_hours(const char *text, double *hours, struct error *error)
{
    static const char suffixes[] = "hdy";
    static const double factors[] = {1, 24, 8766};
    size_t size = strlen(text);
    const char *suffix = size ? strchr(suffixes, text[size - 1]) : NULL;
    char *number = memory_copy(NULL, text, size - (suffix != NULL));
    bool ok = units_parse_number(number, hours, error);
    memory_free(NULL, number);
    if (ok && suffix)
        *hours *= factors[suffix - suffixes];
    return (ok && isfinite(*hours)) ||
           error_input(error, "'%s' is not a time: write hours like 5000 or 1e6, or 30d or 10y",
                       text);
}

static bool parse_value(const struct durability_parameter *parameter, const char *text,
                        double *value, struct error *error)
{
    if (choices_of(parameter)) {
        size_t index = 0;
        bool ok = suggest_choose(text, choices_of(parameter), SIZE_MAX, "value", &index, error);
        *value = (double)index;
        return ok;
    }
    if (parameter->kind == DURABILITY_KIND_MILLISECONDS) {
        int64_t duration_ns = 0;
        bool ok = units_parse_duration(text, &duration_ns, error);
        *value = (double)duration_ns / MILLISECOND;
        return ok;
    }
    if (parameter->kind == DURABILITY_KIND_HOURS)
        return durability_parse_hours(text, value, error);
    /* Counts are read as numbers too, so that a million chunks can be 1e6. */
    return units_parse_number(text, value, error) &&
           (parameter->kind == DURABILITY_KIND_NUMBER || *value == floor(*value) ||
            error_input(error, "'%s' is not a whole number", text));
}

static void store_value(const struct durability_parameter *parameter, double value,
                        struct durability_settings *settings)
{
    void *field = (char *)settings + parameter->offset;
    if (parameter->kind >= DURABILITY_KIND_NUMBER)
        *(double *)field = value;
    else
        *(uint32_t *)field = (uint32_t)value;
}

bool durability_parameter_parse(const struct durability_parameter *parameter, const char *text,
                                struct durability_settings *settings, struct error *error)
{
    for (size_t i = 0; i < COUNT_OF(special_values); i++) {
        if (special_values[i].kind == parameter->kind && !strcmp(special_values[i].word, text)) {
            store_value(parameter, special_values[i].value, settings);
            return true;
        }
    }
    double value = 0;
    if (!parse_value(parameter, text, &value, error))
        return error_wrap(error, "--%s", parameter->flag);
    if (value < parameter->least || value > parameter->most)
        return error_input(error, "--%s must be from %g to %g%s, not %s", parameter->flag,
                           parameter->least, parameter->most,
                           parameter->kind == DURABILITY_KIND_MILLISECONDS ? " ms" : "", text);
    store_value(parameter, value, settings);
    return true;
}

double durability_parameter_value(const struct durability_parameter *parameter,
                                  const struct durability_settings *settings)
{
    const void *field = (const char *)settings + parameter->offset;
    return parameter->kind >= DURABILITY_KIND_NUMBER ? *(const double *)field
                                                     : *(const uint32_t *)field;
}

const char *durability_parameter_word(const struct durability_parameter *parameter,
                                      const struct durability_settings *settings)
{
    double value = durability_parameter_value(parameter, settings);
    for (size_t i = 0; i < COUNT_OF(special_values); i++)
        if (special_values[i].kind == parameter->kind && special_values[i].value == value)
            return special_values[i].word;
    const char *const *choices = choices_of(parameter);
    return choices ? choices[(size_t)value] : NULL;
}

static bool check_groups(const struct durability_settings *settings, struct error *error)
{
    if (settings->group_size == 0 || settings->parity == 0)
        return error_input(error, "a group needs a --group-size and a --parity of at least 1; "
                                  "for no groups, give --groups 0");
    if (settings->group_size + settings->parity > ERASURE_BLOCKS_MAX)
        return error_input(error, "--group-size and --parity must add up to at most %d",
                           ERASURE_BLOCKS_MAX);
    return settings->chunks >= settings->group_size ||
           error_input(error, "a group of %u cannot be formed from %u chunks", settings->group_size,
                       settings->chunks);
}

bool durability_settings_check(const struct durability_settings *settings, struct error *error)
{
    if (settings->groups > 0 && !check_groups(settings, error))
        return false;
    uint64_t needed = placement_nodes_needed(settings->copies, settings->groups,
                                             settings->group_size, settings->parity);
    if (settings->nodes < needed)
        return error_input(error,
                           "these settings need %" PRIu64 " nodes, one for each %s, but "
                           "there are %u",
                           needed, settings->groups ? "copy and parity in a group" : "copy",
                           settings->nodes);
    if (durability_capacity(settings) * settings->nodes < settings->chunks)
        return error_input(error, "%u chunks do not fit on %u nodes with a --capacity of %u",
                           settings->chunks, settings->nodes, settings->capacity);
    double entries = settings->chunks * (durability_overhead(settings) + settings->groups);
    return entries <= MOST_BLOCKS ||
           error_input(error,
                       "that is %.3g blocks and group members, and the most is %g; "
                       "lower --chunks, which changes the results little",
                       entries, MOST_BLOCKS);
}

uint64_t durability_capacity(const struct durability_settings *settings)
{
    return settings->capacity ? settings->capacity
                              : (uint64_t)ceil(AUTO_CAPACITY_SHARES * settings->chunks *
                                               settings->copies / settings->nodes);
}

double durability_overhead(const struct durability_settings *settings)
{
    return settings->copies +
           (settings->groups ? (double)settings->groups * settings->parity / settings->group_size
                             : 0);
}

/* Whether the nodes that lack a chunk can never all be full of the other chunks. */
static bool always_has_room(const struct durability_settings *settings)
{
    uint64_t capacity = durability_capacity(settings), others = settings->chunks - 1;
    return settings->copies == 1 || capacity > others ||
           capacity * (settings->nodes - settings->copies + 1) > others * settings->copies;
}

/* A chunk's copies are a birth-and-death chain, whose mean times to lose one copy add up. */
double durability_exact_mttf_hours(const struct durability_settings *settings)
{
    if (settings->groups > 0 || !always_has_room(settings))
        return NAN;
    double step_hours = 0, all_steps_hours = 0;
    for (uint32_t copies = settings->copies; copies > 0; copies--) {
        step_hours = (1 + settings->copy_rate * step_hours) / (copies * settings->failure_rate);
        all_steps_hours += step_hours;
    }
    return settings->start == DURABILITY_START_PROTECTED ? all_steps_hours : step_hours;
}
