#include "node/core/option.h"

#include <inttypes.h>
#include <string.h>

#include "base/suggest.h"
#include "base/units.h"

static bool parse_value(const struct option_spec *spec, const char *text, int64_t *value,
                        struct error *error)
{
    size_t index = 0;
    uint64_t amount = 0;
    switch (spec->kind) {
    case OPTION_DURATION:
        return units_parse_duration(text, value, error);
    case OPTION_CHOICE:
        if (!suggest_choose(text, spec->choices, SIZE_MAX, "value", &index, error))
            return false;
        amount = index;
        break;
    case OPTION_SIZE:
        if (!units_parse_size(text, &amount, error))
            return false;
        break;
    case OPTION_COUNT:
        if (!units_parse_count(text, &amount, error))
            return false;
        break;
    }
    *value = (int64_t)amount;
    return amount <= INT64_MAX || error_input(error, "it is too large");
}

bool option_parse(const struct option_spec *spec, const char *text, int64_t *value,
                  struct error *error)
{
    if (spec->takes_auto && strcmp(text, "auto") == 0) {
        *value = OPTION_AUTO;
        return true;
    }
    if (!parse_value(spec, text, value, error))
        return error_wrap(error, "%s", spec->name);
    bool is_low = *value < spec->minimum;
    if (!is_low && (!spec->maximum || *value <= spec->maximum))
        return true;
    struct buffer bound = {0};
    option_format(spec, is_low ? spec->minimum : spec->maximum, &bound);
    error_input(error, "%s must be at %s %s", spec->name, is_low ? "least" : "most",
                buffer_text(&bound));
    buffer_free(&bound);
    return false;
}

void option_format(const struct option_spec *spec, int64_t value, struct buffer *to)
{
    if (value == OPTION_AUTO) {
        buffer_append_text(to, "auto");
        return;
    }
    switch (spec->kind) {
    case OPTION_CHOICE:
        buffer_append_text(to, spec->choices[value]);
        break;
    case OPTION_DURATION:
        units_format_duration(to, value);
        break;
    case OPTION_SIZE:
        units_format_size(to, (uint64_t)value);
        break;
    case OPTION_COUNT:
        buffer_printf(to, "%" PRId64, value);
        break;
    }
}
