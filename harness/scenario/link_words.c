#include "harness/scenario/link_words.h"

#include "base/units.h"

const char *link_words(const struct link_shape *shape, struct arena *arena)
{
    struct buffer words = {.allocator = &arena->allocator};
    if (shape->latency_ns || shape->jitter_ns)
        units_format_duration(&words, shape->latency_ns);
    if (shape->jitter_ns) {
        buffer_append_text(&words, " ± ");
        units_format_duration(&words, shape->jitter_ns);
    }
    if (shape->delay_kind == DELAY_NORMAL) {
        buffer_append_text(&words, " (σ ");
        units_format_duration(&words, shape->deviation_ns);
        buffer_append_text(&words, ")");
    }
    if (shape->delay_kind == DELAY_EXPONENTIAL)
        buffer_append_text(&words, " (exponential)");
    if (shape->bits_per_second) {
        buffer_append_text(&words, words.size ? ", " : "");
        units_format_bandwidth(&words, shape->bits_per_second);
    }
    if (shape->loss > 0)
        buffer_printf(&words, "%s%g%% loss", words.size ? ", " : "", 100 * shape->loss);
    return words.size ? buffer_text(&words) : "unshaped";
}
