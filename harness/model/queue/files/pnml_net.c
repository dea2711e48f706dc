/* The plain part of PNML. PIPE writes a label's content in <value>, and adds rates, priorities and
 * capacities. The standard writes it in <text>, and has pages and references. */
#include "harness/model/queue/files/readers.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/units.h"

#define FARTHEST_SPOT 1e6

enum {
    LONGEST_REFERENCE_CHAIN = 100
};

struct pnml_reader {
    struct net *net;
    struct name_index names; /* of references and of rates, into `definitions` */
    ARRAY(const struct xml *) definitions;
    const char *colour; /* of the tokens so far; or NULL */
    size_t unrated_count;
};

const struct xml *pnml_extras(const struct xml *element)
{
    for (const struct xml *child = element->child; child; child = child->next) {
        const char *tool = xml_attribute(child, "tool");
        if (xml_is(child, "toolspecific") && tool && strcmp(tool, PNML_TOOL) == 0)
            return child;
    }
    return NULL;
}

/* NULL if the label is absent or empty. */
static const char *label_text(const struct xml *label)
{
    const struct xml *holders[] = {xml_child(label, "value"), xml_child(label, "text"), label};
    for (size_t i = 0; i < COUNT_OF(holders); i++) {
        if (holders[i] && holders[i]->text[0])
            return holders[i]->text;
    }
    return xml_attribute(label, "value");
}

static bool refuse_colours(const struct xml *element, const char *detail, struct error *error)
{
    return position_error(
        element->at, error,
        "this net has coloured tokens (%s); only nets of one colour can be solved", detail);
}

/* "3", or by colour, "Default,3,Red,0". */
static bool read_tokens(struct pnml_reader *reader, const struct xml *label, uint32_t *count,
                        struct error *error)
{
    const char *text = label_text(label);
    if (!text || !strchr(text, ','))
        return !text || xml_as_count(label, label->name, text, NET_MOST_TOKENS, count, error);
    char *rest = memory_copy_text(&reader->net->arena->allocator, text);
    for (*count = 0; rest;) {
        const char *colour = strsep(&rest, ","), *number = strsep(&rest, ",");
        uint32_t own = 0;
        if (!number || !colour[strspn(colour, "0123456789 ")])
            return position_error(label->at, error, "%s must be like 3, or Default,3", label->name);
        if (!net_check_name(colour, label->at, error) ||
            !xml_as_count(label, label->name, number, NET_MOST_TOKENS, &own, error))
            return false;
        if (own == 0)
            continue;
        if (reader->colour && strcmp(reader->colour, colour) != 0)
            return refuse_colours(
                label, arena_printf(reader->net->arena, "%s and %s", reader->colour, colour),
                error);
        reader->colour = colour;
        *count = MIN(*count + own, NET_MOST_TOKENS);
    }
    return true;
}

static bool check_uncoloured(const struct xml *element, struct error *error)
{
    static const char *const labels[] = {"hlinitialMarking", "hlinscription", "condition"};
    for (size_t i = 0; i < COUNT_OF(labels); i++) {
        if (xml_child(element, labels[i]))
            return refuse_colours(xml_child(element, labels[i]), labels[i], error);
    }
    return true;
}

/* It is only for the drawing, so what makes no sense is taken as 0. */
static double coordinate(const struct xml *element, const char *axis)
{
    const char *text = xml_attribute(xml_child(xml_child(element, "graphics"), "position"), axis);
    double value = text ? strtod(text, NULL) : 0;
    return fabs(value) < FARTHEST_SPOT ? value : 0;
}

static bool read_place(struct pnml_reader *reader, const struct xml *element, struct error *error)
{
    const struct xml *capacity = xml_child(element, "capacity");
    const char *id;
    struct net_place *place = xml_require(element, "id", &id, error)
                                  ? net_add_place(reader->net, id, element->at, error)
                                  : NULL;
    if (!place)
        return false;
    place->spot = (struct net_spot){coordinate(element, "x"), coordinate(element, "y")};
    return read_tokens(reader, xml_child(element, "initialMarking"), &place->tokens, error) &&
           xml_as_count(capacity, "capacity", label_text(capacity), NET_MOST_TOKENS,
                        &place->capacity, error);
}

static const struct xml *find_definition(const struct pnml_reader *reader, const char *name)
{
    uint32_t index = name ? name_index_find(&reader->names, name) : NO_INDEX;
    return index == NO_INDEX ? NULL : reader->definitions.items[index];
}

static bool read_rate(struct pnml_reader *reader, const struct xml *element, bool is_timed,
                      double *rate, struct error *error)
{
    const struct xml *label = xml_child(element, "rate");
    const char *text = label_text(label);
    const char *defined = xml_attribute(find_definition(reader, text), "expression");
    text = defined ? defined : text;
    reader->unrated_count += !text;
    if (text && strchr(text, '#'))
        return position_error(label->at, error,
                              "a rate must be a number; for one that grows with the tokens, set "
                              "infiniteServer");
    /* A fitted weight of a wide stripe is far smaller than any rate may be. */
    if (!is_timed && text && units_parse_number(text, rate, error) && *rate < NET_LEAST_RATE)
        return true;
    return xml_as_number(label, "rate", text, rate, error);
}

static bool read_transition(struct pnml_reader *reader, const struct xml *element,
                            struct error *error)
{
    const struct xml *timed = xml_child(element, "timed"), *extras = pnml_extras(element);
    const struct xml *infinite = xml_child(element, "infiniteServer");
    const struct xml *priority = xml_child(element, "priority");
    const char *id;
    struct net_transition *transition =
        xml_require(element, "id", &id, error)
            ? net_add_transition(reader->net, id, element->at, error)
            : NULL;
    bool is_timed = true, is_infinite = false;
    if (!transition || !xml_as_bool(timed, "truth value", label_text(timed), &is_timed, error) ||
        !read_rate(reader, element, is_timed, &transition->rate, error) ||
        !xml_as_bool(infinite, "truth value", label_text(infinite), &is_infinite, error) ||
        !xml_as_count(priority, "priority", label_text(priority), INT32_MAX, &transition->priority,
                      error) ||
        !xml_as_count(extras, "servers", xml_attribute(extras, "servers"), NET_MOST_SERVERS,
                      &transition->servers, error))
        return false;
    transition->spot = (struct net_spot){coordinate(element, "x"), coordinate(element, "y")};
    transition->is_immediate = !is_timed;
    transition->servers = is_infinite ? NET_INFINITE_SERVERS : transition->servers;
    return transition->servers > 0 || position_error(element->at, error, "servers must not be 0");
}

static bool read_definition(struct pnml_reader *reader, const struct xml *element,
                            struct error *error)
{
    const char *name = xml_attribute(element, "id");
    name = name ? name : xml_attribute(element, "name");
    if (name && !name_index_add(&reader->names, name, reader->definitions.count))
        return position_error(element->at, error, "this %s's name is taken", element->name);
    *ARRAY_ADD(&reader->net->arena->allocator, &reader->definitions) = element;
    return true;
}

/* One of `place` and `transition` becomes NO_INDEX. */
static bool find_end(const struct pnml_reader *reader, const struct xml *arc, const char *end,
                     uint32_t *place, uint32_t *transition, struct error *error)
{
    const char *named;
    if (!xml_require(arc, end, &named, error))
        return false;
    const char *id = named;
    for (int i = 0; id && i < LONGEST_REFERENCE_CHAIN; i++) {
        *place = name_index_find(&reader->net->place_ids, id);
        *transition = name_index_find(&reader->net->transition_ids, id);
        if (*place != NO_INDEX || *transition != NO_INDEX)
            return true;
        id = xml_attribute(find_definition(reader, id), "ref");
    }
    return position_error(arc->at, error, "the arc's %s, '%s', is no place or transition", end,
                          named);
}

static bool read_arc(struct pnml_reader *reader, const struct xml *element, struct error *error)
{
    static const char *const kinds[] = {"normal", "inhibitor", "inhibition", NULL};
    const struct xml *type = xml_child(element, "type");
    const char *kind = label_text(type ? type : xml_child(element, "arctype"));
    uint32_t places[2] = {0}, transitions[2] = {0}, weight = 1;
    size_t inhibits = 0;
    if (!find_end(reader, element, "source", &places[0], &transitions[0], error) ||
        !find_end(reader, element, "target", &places[1], &transitions[1], error) ||
        !xml_as_choice(element, "kind of arc", kind ? kind : xml_attribute(element, "type"), kinds,
                       &inhibits, error) ||
        !read_tokens(reader, xml_child(element, "inscription"), &weight, error))
        return false;
    bool is_input = places[0] != NO_INDEX;
    if (is_input == (places[1] != NO_INDEX))
        return position_error(element->at, error, "an arc must join a place and a transition");
    if (inhibits && (!is_input || weight == 0))
        return position_error(element->at, error,
                              "an inhibitor arc must start at a place, and weigh at least 1");
    struct net_transition *transition = &reader->net->transitions.items[transitions[is_input]];
    if (weight > 0)
        net_bag_add(reader->net->arena,
                    inhibits   ? &transition->inhibitors
                    : is_input ? &transition->inputs
                               : &transition->outputs,
                    places[!is_input], weight);
    return true;
}

/* In this order, since a file may have them in any. */
static const struct pnml_pass {
    const char *name;
    bool (*read)(struct pnml_reader *reader, const struct xml *element, struct error *error);
} passes[] = {
    {"definition", read_definition},          {"referencePlace", read_definition},
    {"referenceTransition", read_definition}, {"place", read_place},
    {"transition", read_transition},          {"arc", read_arc},
};

static bool read_pages(struct pnml_reader *reader, const struct xml *page,
                       const struct pnml_pass *pass, struct error *error)
{
    for (const struct xml *child = page->child; child; child = child->next) {
        if (xml_is(child, "page") && !read_pages(reader, child, pass, error))
            return false;
        if (xml_is(child, pass->name) &&
            !(check_uncoloured(child, error) && pass->read(reader, child, error)))
            return false;
    }
    return true;
}

bool pnml_read_plain(struct net *net, const struct xml *parent, struct error *error)
{
    const struct xml *element = xml_child(parent, "net");
    if (!element)
        return position_error(parent->at, error, "%s needs a net element", parent->name);
    for (const struct xml *other = element->next; other; other = other->next) {
        if (xml_is(other, "net"))
            return position_error(other->at, error, "this is a second net; give one at a time");
    }
    struct pnml_reader reader = {net, .names.arena = net->arena};
    for (size_t i = 0; i < COUNT_OF(passes); i++) {
        if (!read_pages(&reader, element, &passes[i], error))
            return false;
    }
    if (reader.unrated_count > 0)
        *ARRAY_ADD(&net->arena->allocator, &net->notes) = arena_printf(
            net->arena, "The file gives no rate for %zu of the %zu transitions; 1 is assumed.",
            reader.unrated_count, net->transitions.count);
    return true;
}
