/* A net as PNML. */
#include "harness/model/queue/output/output.h"

#include "base/units.h"
#include "harness/model/queue/files/readers.h"
#include "harness/model/queue/output/layout.h"
#include "harness/page/html.h"

#define EXTRAS_TAG "<toolspecific tool=\"" PNML_TOOL "\" version=\"1\""

static void write_attribute(struct buffer *to, const char *name, const char *value)
{
    if (value)
        html_printf(to, " %s=\"%s\"", name, value);
}

static void write_switch(struct buffer *to, const char *name, bool is_on)
{
    write_attribute(to, name, is_on ? "true" : NULL);
}

static void begin_node(struct buffer *to, const char *kind, const char *id, struct net_spot spot)
{
    html_printf(
        to,
        "    <%s id=\"%s\">\n      <graphics><position x=\"%.0f\" y=\"%.0f\"/></graphics>\n"
        "      <name><value>%s</value><graphics><offset x=\"0\" y=\"35\"/></graphics></name>\n",
        kind, id, spot.x, spot.y, id);
}

/* Frees the attributes. */
static void end_node(struct buffer *to, const char *kind, struct buffer *attributes)
{
    if (attributes->size > 0)
        buffer_printf(to, "      " EXTRAS_TAG "%s/>\n", buffer_text(attributes));
    buffer_printf(to, "    </%s>\n", kind);
    buffer_free(attributes);
}

static void write_place(struct buffer *to, const struct net *net, const struct net_place *place,
                        struct net_spot spot)
{
    begin_node(to, "place", place->id, spot);
    buffer_printf(to,
                  "      <initialMarking><value>Default,%u</value></initialMarking>\n"
                  "      <capacity><value>%u</value></capacity>\n",
                  place->tokens, place->capacity);
    struct buffer extras = {0};
    write_attribute(&extras, "station", place->station_id);
    if (place->workload != NO_INDEX)
        write_attribute(&extras, "workload", net->workloads.items[place->workload].name);
    if (place->block != NO_INDEX)
        write_attribute(&extras, "block", net->blocks.items[place->block].name);
    write_switch(&extras, "keepsOrder", place->keeps_order);
    write_switch(&extras, "thinking", place->is_thinking);
    write_switch(&extras, "helper", place->is_helper);
    end_node(to, "place", &extras);
}

static bool has_several_servers(const struct net_transition *transition)
{
    return transition->servers > 1 && transition->servers != NET_INFINITE_SERVERS;
}

static void write_transition(struct buffer *to, const struct net_transition *transition,
                             struct net_spot spot)
{
    begin_node(to, "transition", transition->id, spot);
    buffer_append_text(to,
                       "      <orientation><value>0</value></orientation>\n      <rate><value>");
    units_format_number(to, transition->rate);
    buffer_printf(to,
                  "</value></rate>\n      <timed><value>%s</value></timed>\n"
                  "      <infiniteServer><value>%s</value></infiniteServer>\n"
                  "      <priority><value>%u</value></priority>\n",
                  transition->is_immediate ? "false" : "true",
                  transition->servers == NET_INFINITE_SERVERS ? "true" : "false",
                  transition->priority);
    struct buffer extras = {0};
    if (has_several_servers(transition))
        buffer_printf(&extras, " servers=\"%u\"", transition->servers);
    write_switch(&extras, "helper", transition->is_helper);
    write_switch(&extras, "leavesBlock", transition->leaves_block);
    end_node(to, "transition", &extras);
}

static void write_arcs(struct buffer *to, const struct net *net,
                       const struct net_transition *transition)
{
    const struct net_bag *bags[] = {&transition->inputs, &transition->outputs,
                                    &transition->inhibitors};
    for (size_t i = 0; i < COUNT_OF(bags); i++) {
        bool is_output = bags[i] == &transition->outputs,
             inhibits = bags[i] == &transition->inhibitors;
        ARRAY_EACH (arc, bags[i]) {
            const char *place = net->places.items[arc->place].id;
            const char *from = is_output ? transition->id : place;
            const char *into = is_output ? place : transition->id;
            html_printf(to,
                        "    <arc id=\"%s %s %s\" source=\"%s\" target=\"%s\">"
                        "<inscription><value>Default,%u</value></inscription>"
                        "<type value=\"%s\"/></arc>\n",
                        from, inhibits ? "inhibits" : "to", into, from, into, arc->weight,
                        inhibits ? "inhibitor" : "normal");
        }
    }
}

static void write_net_extras(struct buffer *to, const struct net *net)
{
    html_printf(to, "    " EXTRAS_TAG " name=\"%s\">\n", net->name);
    ARRAY_EACH (workload, &net->workloads) {
        html_printf(to, "      <workload name=\"%s\" counter=\"%s\"", workload->name,
                    net->transitions.items[workload->counter].id);
        write_switch(to, "closed", workload->is_closed);
        html_printf(to, "/>\n");
    }
    ARRAY_EACH (block, &net->blocks) {
        html_printf(to, "      <block name=\"%s\"", block->name);
        if (block->requests != NO_INDEX)
            html_printf(to, " requests=\"%s\" finished=\"%s\"",
                        net->places.items[block->requests].id,
                        net->places.items[block->finished].id);
        html_printf(to, "/>\n");
    }
    html_printf(to, "    </toolspecific>\n");
}

void pnml_write(struct buffer *to, const struct net *net)
{
    const struct net_spot *spot = layout_of(net).spots;
    buffer_append_text(
        to, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<pnml>\n"
            "  <net id=\"Net-One\" type=\"P/T net\">\n"
            "    <token id=\"Default\" enabled=\"true\" red=\"0\" green=\"0\" blue=\"0\"/>\n");
    ARRAY_EACH (place, &net->places)
        write_place(to, net, place, *spot++);
    ARRAY_EACH (transition, &net->transitions)
        write_transition(to, transition, *spot++);
    ARRAY_EACH (transition, &net->transitions)
        write_arcs(to, net, transition);
    write_net_extras(to, net);
    buffer_append_text(to, "  </net>\n</pnml>\n");
}

const char *pnml_hidden_meaning(const struct net *net)
{
    const struct net_block *fork_join = net_fork_join(net);
    if (fork_join)
        return arena_printf(net->arena, "'%s' joins its requests' tasks", fork_join->name);
    ARRAY_EACH (station, &net->stations) {
        if (station->places.count > 1 && station->servers != NET_INFINITE_SERVERS)
            return arena_printf(net->arena, "the workloads at '%s' share its servers", station->id);
    }
    ARRAY_EACH (transition, &net->transitions) {
        if (has_several_servers(transition))
            return arena_printf(net->arena, "'%s' has %u servers", transition->id,
                                transition->servers);
    }
    return NULL;
}
