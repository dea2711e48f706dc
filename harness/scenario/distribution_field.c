#include "harness/scenario/distribution_field.h"

#include "base/yaml/access.h"
#include "harness/scenario/form.h"
#include "harness/scenario/values.h"

#define MOST_VALUE (UINT64_C(1) << 50)
/* A long tail must not fill the disk unasked. */
#define USUAL_LOG_NORMAL_MOST (UINT64_C(1) << 30)
#define MOST_SHAPE 10

#define FIGURES(most_count, ...)                                                                   \
    FORM(TUPLE, FORM_PARTS(__VA_ARGS__), .least = 2, .most = (most_count))
// clang-format off
#define DISTRIBUTIONS(value) {                                                                     \
    KEY("fixed", value, "always this"),                                                            \
    KEY("uniform", FIGURES(2, value, value), "[LEAST, MOST]: each alike"),                         \
    KEY("lognormal", FIGURES(3, value, &form_number, value), "[MEDIAN, SIGMA], and perhaps MOST"), \
    KEY("zipf", FIGURES(2, value, &form_number), "[MOST, EXPONENT]: the least is the likeliest"),  \
    {0}}
// clang-format on

/* By enum distribution_kind, from DISTRIBUTION_FIXED. */
static const struct key of_size[] = DISTRIBUTIONS(&form_size);
static const struct key of_count[] = DISTRIBUTIONS(&form_count);
static const char *const forms[] = {"{fixed: N}", "{uniform: [LEAST, MOST]}",
                                    "{lognormal: [MEDIAN, SIGMA]}, or [MEDIAN, SIGMA, MOST]",
                                    "{zipf: [MOST, EXPONENT]}"};

const struct form distribution_of_sizes_form = {
    FORM_EITHER, "sizes",
    FORM_PARTS(&form_size, FORM(MAP, .keys = of_size, .least = 1, .most = 1))};
const struct form distribution_of_keys_form = {
    FORM_EITHER, "keys",
    FORM_PARTS(&form_count, FORM(MAP, .keys = of_count, .least = 1, .most = 1))};

static bool parse_value(const struct yaml *given, bool is_size, uint64_t least, uint64_t *value,
                        struct error *error)
{
    return (is_size ? yaml_as_size : yaml_as_count)(given, value, error) &&
           ((*value >= least && *value <= MOST_VALUE) ||
            position_error(given->position, error, "this must be from %llu to 2^50",
                           (unsigned long long)least));
}

static bool parse_shape(const struct yaml *given, double *shape, struct error *error)
{
    return yaml_as_number(given, shape, error) &&
           (*shape <= MOST_SHAPE ||
            position_error(given->position, error, "this must be from 0 to %d", MOST_SHAPE));
}

static bool parse_figures(const struct yaml *list, bool of_sizes, struct distribution *to,
                          struct error *error)
{
    const struct yaml *first = list->items[0].value, *second = list->items[1].value;
    if (to->kind == DISTRIBUTION_ZIPF)
        return parse_value(first, of_sizes, 1, &to->most, error) &&
               parse_shape(second, &to->shape, error);
    if (to->kind == DISTRIBUTION_UNIFORM)
        return parse_value(first, of_sizes, 0, &to->value, error) &&
               parse_value(second, of_sizes, to->value, &to->most, error);
    if (!parse_value(first, of_sizes, 1, &to->value, error))
        return false;
    to->most = MAX(USUAL_LOG_NORMAL_MOST, to->value);
    return parse_shape(second, &to->shape, error) &&
           (list->count == 2 ||
            parse_value(list->items[2].value, of_sizes, to->value, &to->most, error));
}

bool distribution_parse(const struct yaml *given, bool of_sizes, struct distribution *distribution,
                        struct error *error)
{
    if (given->kind != YAML_MAP) {
        *distribution =
            (struct distribution){of_sizes ? DISTRIBUTION_FIXED : DISTRIBUTION_UNIFORM, .value = 1};
        return of_sizes ? parse_value(given, true, 0, &distribution->value, error)
                        : parse_value(given, false, 1, &distribution->most, error);
    }
    size_t index = 0;
    const char *names[COUNT_OF(of_size)];
    for (size_t i = 0; i < COUNT_OF(names); i++)
        names[i] = of_size[i].name;
    if (given->count != 1)
        return position_error(given->position, error,
                              "give one distribution: fixed, uniform, lognormal or zipf");
    if (!yaml_as_choice(given->items[0].key, names, SIZE_MAX, "distribution", &index, error))
        return false;
    *distribution = (struct distribution){.kind = DISTRIBUTION_FIXED + (unsigned)index};
    const struct yaml *figures = given->items[0].value;
    if (distribution->kind == DISTRIBUTION_FIXED)
        return parse_value(figures, of_sizes, 0, &distribution->value, error);
    size_t most_figures = distribution->kind == DISTRIBUTION_LOG_NORMAL ? 3 : 2;
    if (figures->kind != YAML_LIST || figures->count < 2 || figures->count > most_figures)
        return position_error(figures->position, error, "write %s", forms[index]);
    return parse_figures(figures, of_sizes, distribution, error);
}

struct yaml *distribution_to_yaml(const struct distribution *distribution, bool of_sizes,
                                  struct arena *arena)
{
    enum distribution_kind kind = distribution->kind;
    if (kind == DISTRIBUTION_NONE)
        return NULL;
    struct yaml *(*value_of)(struct arena *, uint64_t) = of_sizes ? value_of_size : value_of_count;
    struct yaml *value = value_of(arena, distribution->value);
    struct yaml *most = value_of(arena, distribution->most);
    struct yaml *figures = yaml_new(arena, YAML_LIST), *map = yaml_new(arena, YAML_MAP);
    yaml_append(arena, figures, kind == DISTRIBUTION_ZIPF ? most : value);
    if (kind != DISTRIBUTION_UNIFORM)
        yaml_append(arena, figures, value_of_number(arena, distribution->shape));
    if (kind != DISTRIBUTION_ZIPF)
        yaml_append(arena, figures, most);
    yaml_put(arena, map, of_size[kind - DISTRIBUTION_FIXED].name,
             kind == DISTRIBUTION_FIXED ? value : figures);
    return map;
}
