#include "base/units.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/suggest.h"
#include "base/text.h"

typedef unsigned __int128 wide;

struct unit {
    const char *name;
    uint64_t factor;
    const char *aliases; /* each between spaces */
};

/* Units come largest first, and end with one that has no name. */
struct quantity {
    const char *what, *examples;
    const struct unit *units;
    bool has_bare_form; /* a number with no unit counts in the smallest one */
    bool is_compound;   /* 1h30m */
    /* Why a unit cannot be trusted, or NULL. */
    const char *(*ambiguity)(const char *unit);
};

#define THOUSAND UINT64_C(1000)
#define MILLION (THOUSAND * THOUSAND)

static const struct unit duration_units[] = {
    {"d", 86400 * SECOND, " day days "},
    {"h", 3600 * SECOND, " hr hrs hour hours "},
    {"m", 60 * SECOND, " min mins minute minutes "},
    {"s", SECOND, " sec secs second seconds "},
    {"ms", MILLISECOND, " msec millisecond milliseconds "},
    {"us", MICROSECOND, " usec \xc2\xb5s \xce\xbcs microsecond microseconds "},
    {"ns", 1, " nsec nanosecond nanoseconds "},
    {0},
};

static const struct unit size_units[] = {
    {"TiB", UINT64_C(1) << 40, ""}, {"TB", (MILLION * MILLION), ""},
    {"GiB", 1 << 30, ""},           {"GB", (THOUSAND * MILLION), ""},
    {"MiB", 1 << 20, ""},           {"MB", MILLION, ""},
    {"KiB", 1 << 10, ""},           {"KB", THOUSAND, ""},
    {"B", 1, " byte bytes "},       {0},
};

static const struct unit bandwidth_units[] = {
    {"Gbit", (THOUSAND * MILLION), " gbit/s gbps gb/s "},
    {"Mbit", MILLION, " mbit/s mbps mb/s "},
    {"kbit", THOUSAND, " kbit/s kbps kb/s "},
    {"bit", 1, " bit/s bps b/s "},
    {"GiB/s", UINT64_C(8) << 30, ""},
    {"GB/s", 8 * (THOUSAND * MILLION), ""},
    {"MiB/s", 8 << 20, ""},
    {"MB/s", 8 * MILLION, ""},
    {"KiB/s", 8 << 10, ""},
    {"KB/s", 8 * THOUSAND, ""},
    {"B/s", 8, ""},
    {0},
};

static bool is_among(const char *word, const char *words)
{
    char spaced[32];
    snprintf(spaced, sizeof spaced, " %s ", word);
    return strcasestr(words, spaced) != NULL;
}

static const char *duration_ambiguity(const char *unit)
{
    return strcmp(unit, "M") == 0 ? "M may mean minutes or months; write m or d" : NULL;
}

static const char *size_ambiguity(const char *unit)
{
    if (is_among(unit, " k m g t "))
        return "it may count in 1000s or in 1024s; write a unit such as KB or KiB";
    if (isupper((unsigned char)unit[0]) && unit[1] == 'b' && !unit[2])
        return "a small b may mean bits or bytes; write a unit such as KB or KiB";
    return NULL;
}

static const char *bandwidth_ambiguity(const char *unit)
{
    bool in_lower_case = islower((unsigned char)unit[0]) && unit[1] == 'b';
    if (is_among(unit, " k m g kb mb gb kib mib gib ") || strstr(unit, "Bps") ||
        strstr(unit, "BPS") || (in_lower_case && is_among(unit, " kb/s mb/s gb/s ")))
        return "it may mean bits or bytes a second; write a unit such as Mbit or MB/s";
    return NULL;
}

static const struct quantity durations = {"duration", "20ms, 1.5s or 30d", duration_units, false,
                                          true,       duration_ambiguity};
static const struct quantity sizes = {"size", "512, 4KB or 1MiB", size_units, true,
                                      false,  size_ambiguity};
static const struct quantity bandwidths = {"bandwidth", "100Mbit or 5MB/s", bandwidth_units, false,
                                           false,       bandwidth_ambiguity};

/* Puts what was typed in front of the cause. */
static bool blame(const char *text, const char *what, struct error *error)
{
    struct buffer shown = {0};
    text_escape(&shown, bytes_of(text, strnlen(text, 60)));
    error_wrap(error, "'%s' is not a valid %s", buffer_text(&shown), what);
    buffer_free(&shown);
    return false;
}

/* Typeset text has a no-break or a thin space before a unit. */
static const char *skip_spaces(const char *at)
{
    static const char *const spaces[] = {" ", "\t", "\xc2\xa0", "\xe2\x80\xaf", "\xe2\x80\x89"};
    for (size_t i = 0; i < COUNT_OF(spaces);) {
        size_t size = strlen(spaces[i]);
        bool is_space = strncmp(at, spaces[i], size) == 0;
        at += is_space ? size : 0;
        i = is_space ? 0 : i + 1;
    }
    return at;
}

static bool refuse_comma(struct error *error)
{
    return error_input(error, "a comma may mark decimals or thousands; use a point, or none");
}

struct decimal {
    wide digits;
    uint64_t divisor;
};

static bool read_decimal(const char **cursor, const char *examples, struct decimal *decimal,
                         struct error *error)
{
    *decimal = (struct decimal){0, 1};
    const char *at = *cursor;
    bool has_point = false, has_digit = false;
    for (; isdigit((unsigned char)*at) || (*at == '.' && !has_point); at++) {
        if (*at == '.') {
            has_point = true;
            continue;
        }
        has_digit = true;
        decimal->digits = decimal->digits * 10 + (unsigned)(*at - '0');
        if (decimal->digits > UINT64_MAX || (has_point && decimal->divisor > UINT64_MAX / 10))
            return error_input(error, "it has too many digits");
        decimal->divisor *= has_point ? 10 : 1;
    }
    if (*at == '-' && !has_digit)
        return error_input(error, "it cannot be negative");
    if (*at == ',')
        return refuse_comma(error);
    if (!has_digit || *at == '.')
        return error_input(error, "write it like %s", examples);
    *cursor = at;
    return true;
}

static bool find_unit(const struct quantity *quantity, const char *name, uint64_t *factor,
                      struct error *error)
{
    const char *ambiguity = quantity->ambiguity(name);
    if (ambiguity)
        return error_input(error, "%s", ambiguity);
    /* A capital B is always bytes, so MB/s is not taken for Mb/s. */
    bool says_bytes = strstr(name, "B/s") != NULL;
    struct suggestion suggestion = {.typed = name};
    for (const struct unit *unit = quantity->units; unit->name; unit++) {
        if (strcasecmp(unit->name, name) == 0 || (!says_bytes && is_among(name, unit->aliases))) {
            *factor = unit->factor;
            return true;
        }
        suggest_offer(&suggestion, unit->name);
    }
    return suggest_refuse(&suggestion, "unit", error);
}

static bool read_quantity(const struct quantity *quantity, const char *text, uint64_t *value,
                          struct error *error)
{
    const char *at = skip_spaces(text);
    wide total = 0;
    do {
        struct decimal decimal;
        if (!read_decimal(&at, quantity->examples, &decimal, error))
            return false;
        at = skip_spaces(at);
        size_t size = strcspn(at, "0123456789 \t");
        char name[24];
        snprintf(name, sizeof name, "%.*s", (int)MIN(size, sizeof name), at);
        at = skip_spaces(at + size);

        uint64_t factor = 1;
        if (size > 0 && !find_unit(quantity, name, &factor, error))
            return false;
        if (size == 0 && decimal.digits > 0 && !quantity->has_bare_form)
            return error_input(error, "it needs a unit, as in %s", quantity->examples);
        if (*at && (size == 0 || !quantity->is_compound))
            return error_input(error, "write it like %s", quantity->examples);
        wide scaled = decimal.digits * factor;
        if (scaled % decimal.divisor != 0 && (factor == 1 || scaled < decimal.divisor))
            return error_input(error, "it is not a whole number of the smallest unit");
        total += (scaled + decimal.divisor / 2) / decimal.divisor;
        if (total > INT64_MAX)
            return error_input(error, "it is too large");
    } while (*at);
    *value = (uint64_t)total;
    return true;
}

static bool parse_duration(const char *text, const char *digits, int64_t *duration_ns,
                           struct error *error)
{
    /* Sums of a few durations and a wall clock must stay far from overflow. */
    const uint64_t longest_ns = UINT64_C(36500) * 86400 * SECOND;
    uint64_t value = 0;
    if (!read_quantity(&durations, digits, &value, error))
        return blame(text, durations.what, error);
    if (value > longest_ns)
        return error_input(error, "the longest is 36500d") || blame(text, durations.what, error);
    *duration_ns = (int64_t)value;
    return true;
}

bool units_parse_duration(const char *text, int64_t *duration_ns, struct error *error)
{
    return parse_duration(text, text, duration_ns, error);
}

bool units_parse_offset(const char *text, int64_t *offset_ns, struct error *error)
{
    const char *at = skip_spaces(text);
    if (!parse_duration(text, at + (*at == '-' || *at == '+'), offset_ns, error))
        return false;
    if (*at == '-')
        *offset_ns = -*offset_ns;
    return true;
}

bool units_parse_size(const char *text, uint64_t *bytes, struct error *error)
{
    return read_quantity(&sizes, text, bytes, error) || blame(text, sizes.what, error);
}

bool units_parse_bandwidth(const char *text, uint64_t *bits_per_second, struct error *error)
{
    *bits_per_second = 0;
    if (strcasecmp(text, "unlimited") == 0)
        return true;
    if (!read_quantity(&bandwidths, text, bits_per_second, error))
        return blame(text, bandwidths.what, error);
    if (*bits_per_second > 0)
        return true;
    error_input(error, "0 may mean no limit or no traffic; write unlimited, or cut the link");
    return blame(text, bandwidths.what, error);
}

/* Gives what follows the number, or NULL if there is none. */
static const char *read_number(const char *text, double *number)
{
    const char *at = skip_spaces(text);
    char *end;
    *number = strtod(at, &end);
    bool is_decimal = (isdigit((unsigned char)*at) || *at == '.') && !strpbrk(at, "xX");
    return is_decimal && end != at && isfinite(*number) ? skip_spaces(end) : NULL;
}

bool units_parse_share(const char *text, double *share, struct error *error)
{
    const char *rest = read_number(text, share);
    bool is_percentage = rest && *rest == '%';
    if (is_percentage) {
        *share /= 100;
        rest = skip_spaces(rest + 1);
    }
    if (rest && *rest == ',')
        refuse_comma(error);
    else if (!rest || *rest)
        error_input(error, "write it like 2%% or 0.02");
    else if (*share > 1)
        error_input(error, is_percentage ? "the most is 100%%"
                                         : "it is above 1; for a percentage, add a %% sign");
    else
        return true;
    return blame(text, "share", error);
}

bool units_parse_count(const char *text, uint64_t *count, struct error *error)
{
    const char *at = skip_spaces(text);
    struct decimal decimal;
    if (!read_decimal(&at, "12", &decimal, error))
        return blame(text, "whole number", error);
    if (*skip_spaces(at) || decimal.divisor != 1)
        return error_input(error, "write digits only") || blame(text, "whole number", error);
    *count = (uint64_t)decimal.digits;
    return true;
}

bool units_parse_number(const char *text, double *number, struct error *error)
{
    const char *rest = read_number(text, number);
    if (rest && !*rest)
        return true;
    if (rest && *rest == ',')
        refuse_comma(error);
    else
        error_input(error, "write it like 3 or 0.5");
    return blame(text, "number", error);
}

static void format_quantity(struct buffer *to, const struct unit *unit, uint64_t value)
{
    while (value % unit->factor != 0)
        unit++;
    buffer_printf(to, "%" PRIu64 "%s", value / unit->factor, unit->name);
}

void units_format_duration(struct buffer *to, int64_t duration_ns)
{
    if (duration_ns <= 0)
        buffer_append_text(to, duration_ns < 0 ? "-" : "0s");
    if (duration_ns != 0)
        format_quantity(to, duration_units,
                        duration_ns < 0 ? -(uint64_t)duration_ns : (uint64_t)duration_ns);
}

void units_format_size(struct buffer *to, uint64_t bytes)
{
    if (bytes == 0 || (bytes % 1000 != 0 && bytes % 1024 != 0))
        buffer_printf(to, "%" PRIu64, bytes);
    else
        format_quantity(to, size_units, bytes);
}

void units_format_bandwidth(struct buffer *to, uint64_t bits_per_second)
{
    if (bits_per_second == 0)
        buffer_append_text(to, "unlimited");
    else
        format_quantity(to, bandwidth_units, bits_per_second);
}

void units_format_number(struct buffer *to, double number)
{
    char text[40];
    snprintf(text, sizeof text, "%.15g", number);
    if (strtod(text, NULL) != number)
        snprintf(text, sizeof text, "%.17g", number);
    buffer_append_text(to, text);
}

static void list_units(struct buffer *to, const struct unit *unit)
{
    for (; unit->name; unit++)
        buffer_printf(to, "%s%s", unit->name, *unit->aliases ? unit->aliases : " ");
}

void units_list_duration(struct buffer *to)
{
    list_units(to, duration_units);
}

void units_list_size(struct buffer *to)
{
    list_units(to, size_units);
}

void units_list_bandwidth(struct buffer *to)
{
    list_units(to, bandwidth_units);
}

void units_show_duration(struct buffer *to, int64_t duration_ns)
{
    const struct unit *unit = duration_units;
    while (unit->factor > (uint64_t)MILLISECOND && (uint64_t)duration_ns < unit->factor)
        unit++;
    double value = (double)duration_ns / (double)unit->factor;
    buffer_printf(to, "%.*f %s", value < 9.995 ? 2 : value < 99.95, value,
                  strcmp(unit->name, "m") == 0 ? "min" : unit->name);
}
