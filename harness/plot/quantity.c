#include "harness/plot/quantity.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/macros.h"

static const struct multiple multiples[][8] = {
    [UNIT_NUMBER] = {{1, ""}, {1e6, " M"}, {1e9, " G"}, {1e12, " T"}},
    [UNIT_COUNT] = {{1, ""}, {1e6, " M"}, {1e9, " G"}, {1e12, " T"}},
    [UNIT_NANOSECONDS] = {{1, " ns"},
                          {1e3, " µs"},
                          {1e6, " ms"},
                          {1e9, " s"},
                          {60e9, " min"},
                          {3600e9, " h"},
                          {86400e9, " d"}},
    [UNIT_BYTES] =
        {{1, " B"}, {0x1p10, " KiB"}, {0x1p20, " MiB"}, {0x1p30, " GiB"}, {0x1p40, " TiB"}},
    [UNIT_BYTES_PER_SECOND] = {{1, " B/s"},
                               {0x1p10, " KiB/s"},
                               {0x1p20, " MiB/s"},
                               {0x1p30, " GiB/s"}},
    [UNIT_BITS_PER_SECOND] = {{1, " bit/s"}, {1e3, " kbit/s"}, {1e6, " Mbit/s"}, {1e9, " Gbit/s"}},
    [UNIT_SHARE] = {{0.01, "%"}},
};

struct multiple quantity_multiple(double value, enum unit unit)
{
    const struct multiple *multiple = multiples[unit];
    while (multiple[1].suffix && fabs(value) >= multiple[1].size * (1 - 1e-9))
        multiple++;
    return *multiple;
}

struct quantity quantity_in(double value, struct multiple multiple, int decimals)
{
    struct quantity result = {0};
    double number = fabs(value / multiple.size);
    if (number >= 1e15 || (decimals > 7 && number > 0 && number < 1e-5)) {
        snprintf(result.text, sizeof result.text, "%.3g%s", value / multiple.size, multiple.suffix);
        return result;
    }
    char digits[32];
    size_t length =
        (size_t)snprintf(digits, sizeof digits, "%.*f", MIN(MAX(decimals, 0), 9), number);
    size_t whole = strcspn(digits, "."), size = 0;
    while (length > whole && strchr("0.", digits[length - 1]))
        length--;
    if (value < 0 && strspn(digits, "0.") < length)
        result.text[size++] = '-';
    for (size_t i = 0; i < length; i++) {
        if (i > 0 && i < whole && (whole - i) % 3 == 0)
            result.text[size++] = ',';
        result.text[size++] = digits[i];
    }
    snprintf(result.text + size, sizeof result.text - size, "%s", multiple.suffix);
    return result;
}

struct quantity quantity(double value, enum unit unit)
{
    if (!isfinite(value))
        return (struct quantity){"–"};
    if (value == 0)
        return (struct quantity){"0"};
    struct multiple multiple = quantity_multiple(unit == UNIT_COUNT ? 1 : value, unit);
    return quantity_in(value, multiple, 2 - (int)floor(log10(fabs(value) / multiple.size)));
}
