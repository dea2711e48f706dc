#include "harness/model/queue/files/xml.h"

#include <libxml/SAX2.h>
#include <libxml/parser.h>
#include <math.h>
#include <string.h>
#include <strings.h>

#include "base/encoding.h"
#include "base/suggest.h"
#include "base/text.h"
#include "base/units.h"
#include "harness/model/queue/files/xml_outline.h"
#include "harness/model/queue/net.h"

enum {
    LONGEST_LOOK_BACK = 2000, /* for the start of a line */
    FIELDS_OF_ATTRIBUTE = 5,  /* name, prefix, namespace, and the value's start and end */
};

struct xml_loader {
    struct arena *arena;
    const char *file;
    xmlParserCtxt *parser;
    struct xml *root, *open[XML_MOST_DEPTH], *last_child[XML_MOST_DEPTH];
    size_t depth, element_count, attribute_bytes;
    struct buffer text;
    struct error *error;
    bool has_failed;
};

static uint32_t count_letters(const xmlChar *from, const xmlChar *to)
{
    uint32_t count = 0;
    for (; from < to; from++)
        count += (*from & 0xc0) != 0x80;
    return count;
}

/* The parser stands at the end of a tag when it reports it, so this looks back for the start. */
static struct position tag_position(const struct xml_loader *loader)
{
    const xmlParserInput *input = loader->parser->input;
    struct position at = {loader->file, (uint32_t)input->line, 1};
    const xmlChar *tag = input->cur;
    while (tag > input->base && *tag != '<')
        at.line -= *--tag == '\n';
    const xmlChar *line = tag;
    while (line > input->base && line[-1] != '\n' && tag - line < LONGEST_LOOK_BACK)
        line--;
    if ((line > input->base && line[-1] == '\n') || at.line != (uint32_t)input->line)
        at.column += count_letters(line, tag);
    else
        at.column = (uint32_t)MAX(input->col - (int)count_letters(tag, input->cur), 1);
    return at;
}

static void stop_loading(struct xml_loader *loader, struct position at, const char *cause)
{
    if (!loader->has_failed)
        position_error(at, loader->error, "%s", cause);
    loader->has_failed = true;
}

static const char *trimmed(struct arena *arena, const char *from, const char *to)
{
    while (from < to && strchr(" \t\r\n", *from))
        from++;
    while (to > from && strchr(" \t\r\n", to[-1]))
        to--;
    return from == to ? "" : memory_copy(&arena->allocator, from, (size_t)(to - from));
}

/* While libxml2 is told to leave entities alone, it hands over an ampersand as "&#38;". */
static const char *attribute_value(struct xml_loader *loader, const xmlChar *from,
                                   const xmlChar *to)
{
    loader->text.size = 0;
    for (; from < to; from++) {
        buffer_append(&loader->text, from, 1);
        from += to - from >= 5 && memcmp(from, "&#38;", 5) == 0 ? 4 : 0;
    }
    const char *value = buffer_text(&loader->text);
    return trimmed(loader->arena, value, value + loader->text.size);
}

/* Gives the limit that it passes, or NULL. */
static const char *count_element(struct xml_loader *loader, int count, const xmlChar **fields)
{
    for (int i = 0; i < count; i++, fields += FIELDS_OF_ATTRIBUTE)
        loader->attribute_bytes +=
            strlen((const char *)fields[0]) + strlen("=''") + (size_t)(fields[4] - fields[3]);
    if (loader->depth == XML_MOST_DEPTH)
        return arena_printf(loader->arena, "elements nest over %d deep", XML_MOST_DEPTH);
    if (++loader->element_count > XML_MOST_ELEMENTS)
        return arena_printf(loader->arena, "there are over %d elements", XML_MOST_ELEMENTS);
    if (loader->attribute_bytes > XML_MOST_BYTES)
        return arena_printf(loader->arena, "it is larger than %d MiB, with defaults filled in",
                            XML_MOST_BYTES >> 20);
    return NULL;
}

static void on_element(void *context, const xmlChar *name, const xmlChar *prefix,
                       const xmlChar *space, int space_count, const xmlChar **spaces, int count,
                       int defaulted_count, const xmlChar **fields)
{
    (void)prefix, (void)space, (void)space_count, (void)spaces, (void)defaulted_count;
    struct xml_loader *loader = context;
    struct allocator *allocator = &loader->arena->allocator;
    const char *excess = count_element(loader, count, fields);
    if (excess) {
        stop_loading(loader, tag_position(loader), excess);
        xmlStopParser(loader->parser);
        return;
    }
    struct xml *element = arena_new(loader->arena, 1, sizeof *element);
    *element =
        (struct xml){memory_copy_text(allocator, (const char *)name), tag_position(loader), "",
                     arena_new(loader->arena, (size_t)count, sizeof *element->attributes),
                     .attribute_count = (size_t)count};
    for (int i = 0; i < count; i++, fields += FIELDS_OF_ATTRIBUTE)
        element->attributes[i] =
            (struct xml_attribute){memory_copy_text(allocator, (const char *)fields[0]),
                                   attribute_value(loader, fields[3], fields[4])};
    if (loader->depth == 0) {
        loader->root = element;
    } else {
        struct xml **last = &loader->last_child[loader->depth - 1];
        *(*last ? &(*last)->next : &loader->open[loader->depth - 1]->child) = element;
        *last = element;
    }
    loader->last_child[loader->depth] = NULL;
    loader->open[loader->depth++] = element;
    loader->text.size = 0;
}

static void on_element_end(void *context, const xmlChar *name, const xmlChar *prefix,
                           const xmlChar *space)
{
    (void)name, (void)prefix, (void)space;
    struct xml_loader *loader = context;
    struct xml *element = loader->open[--loader->depth];
    const char *text = buffer_text(&loader->text);
    if (!element->child)
        element->text = trimmed(loader->arena, text, text + loader->text.size);
}

static void on_characters(void *context, const xmlChar *text, int size)
{
    buffer_append(&((struct xml_loader *)context)->text, text, (size_t)size);
}

static void on_entity(void *context, const xmlChar *name, int type, const xmlChar *public_id,
                      const xmlChar *system_id, xmlChar *content)
{
    (void)name, (void)type, (void)public_id, (void)system_id, (void)content;
    struct xml_loader *loader = context;
    stop_loading(loader, tag_position(loader), "a model may not declare entities");
    xmlStopParser(loader->parser);
}

/* Its second parameter became const in libxml2 2.12, so it is set through a cast. */
static void on_xml_error(void *context, const xmlError *fault)
{
    struct xml_loader *loader = context;
    if (fault->level < XML_ERR_ERROR && fault->code != XML_WAR_UNDECLARED_ENTITY)
        return;
    if (fault->domain == XML_FROM_NAMESPACE)
        return;
    /* It would go on to the end, to find more. xmlStopParser would free what it is reading. */
    loader->parser->instate = XML_PARSER_EOF;
    const char *message = fault->message ? fault->message : "not well formed";
    const xmlParserInput *input = loader->parser->input;
    struct buffer cause = {0};
    buffer_append_text(&cause, "bad XML: ");
    text_make_printable(&cause, bytes_of(message, MIN(strcspn(message, "\n"), 300)));
    struct position at = {loader->file, (uint32_t)fault->line, (uint32_t)MAX(fault->int2, 1)};
    if (fault->line <= 0 && input)
        at = (struct position){loader->file, (uint32_t)input->line, (uint32_t)input->col};
    stop_loading(loader, at, buffer_text(&cause));
    buffer_free(&cause);
}

static struct xml *parse(struct arena *arena, const char *name, struct bytes source, int options,
                         struct error *error)
{
    struct xml_loader loader = {arena, name, xmlNewParserCtxt(), .error = error};
    if (!loader.parser) {
        error_set(error, "%s: cannot start libxml2", name);
        return NULL;
    }
    /* With no handlers for them, a document type and its entities are never fetched. */
    *loader.parser->sax = (xmlSAXHandler){.initialized = XML_SAX2_MAGIC,
                                          .startElementNs = on_element,
                                          .endElementNs = on_element_end,
                                          .characters = on_characters,
                                          .ignorableWhitespace = on_characters,
                                          .cdataBlock = on_characters,
                                          .entityDecl = on_entity,
                                          .serror = (xmlStructuredErrorFunc)on_xml_error};
    loader.parser->userData = &loader;
    /* Errors of encoding do not go to the parser's handler. */
    xmlSetStructuredErrorFunc(&loader, (xmlStructuredErrorFunc)on_xml_error);
    xmlFreeDoc(xmlCtxtReadMemory(loader.parser, (const char *)source.data, (int)source.size, NULL,
                                 NULL, XML_PARSE_NONET | options));
    xmlSetStructuredErrorFunc(NULL, NULL);
    if (!loader.root || loader.depth > 0 || !loader.parser->wellFormed)
        stop_loading(&loader, (struct position){name, 1, 1}, "bad XML: not well formed");
    xmlFreeParserCtxt(loader.parser);
    buffer_free(&loader.text);
    return loader.has_failed ? NULL : loader.root;
}

/* What the file itself shows to be Unicode is that, whatever it declares. */
static bool shows_encoding(struct bytes source)
{
    struct bytes mark = encoding_mark_of(source);
    return mark.size == 2 ||
           bytes_compare(bytes_of(source.data, MIN(source.size, mark.size)), mark) == 0;
}

struct xml *xml_load(struct arena *arena, const char *name, struct bytes source,
                     struct error *error)
{
    struct buffer buffer = {0};
    encoding_normalise(&buffer, source);
    struct bytes text = bytes_of(buffer_text(&buffer), buffer.size);
    bool is_utf32 = memchr(text.data, '\0', MIN(text.size, 4)) != NULL;
    struct xml *root = NULL;
    if (xml_outline_fits(name, text, error))
        root = is_utf32 ? parse(arena, name, source, 0, error)
                        : parse(arena, name, text,
                                shows_encoding(source) ? XML_PARSE_IGNORE_ENC : 0, error);
    buffer_free(&buffer);
    return root;
}

bool xml_is(const struct xml *element, const char *name)
{
    return strcmp(element->name, name) == 0;
}

const struct xml *xml_child(const struct xml *element, const char *name)
{
    const struct xml *child = element ? element->child : NULL;
    while (child && !xml_is(child, name))
        child = child->next;
    return child;
}

const char *xml_attribute(const struct xml *element, const char *name)
{
    for (size_t i = 0; element && i < element->attribute_count; i++) {
        if (strcmp(element->attributes[i].name, name) == 0)
            return element->attributes[i].value;
    }
    return NULL;
}

bool xml_require(const struct xml *element, const char *name, const char **value,
                 struct error *error)
{
    *value = xml_attribute(element, name);
    if (!*value) {
        position_error(element->at, error, "%s needs the attribute %s", element->name, name);
        return false;
    }
    return net_check_name(*value, element->at, error);
}

static bool blame_value(const struct xml *element, const char *what, struct error *error)
{
    error_wrap(error, "%s", what);
    return position_blame(element->at, error);
}

bool xml_as_number(const struct xml *element, const char *what, const char *text, double *number,
                   struct error *error)
{
    if (!text)
        return true;
    if (!units_parse_number(text, number, error))
        return blame_value(element, what, error);
    return net_check_magnitude(*number, element->at, error);
}

bool xml_as_count(const struct xml *element, const char *what, const char *text, uint32_t most,
                  uint32_t *count, struct error *error)
{
    double number = *count;
    if (!xml_as_number(element, what, text, &number, error))
        return false;
    if (text && (number != floor(number) || number > most))
        return position_error(element->at, error, "%s must be a whole number, at most %u", what,
                              most);
    *count = (uint32_t)number;
    return true;
}

bool xml_as_choice(const struct xml *element, const char *what, const char *text,
                   const char *const *words, size_t *index, struct error *error)
{
    for (size_t i = 0; text && words[i]; i++)
        text = strcasecmp(text, words[i]) == 0 ? words[i] : text;
    return !text || suggest_choose(text, words, SIZE_MAX, what, index, error) ||
           position_blame(element->at, error);
}

bool xml_as_bool(const struct xml *element, const char *what, const char *text, bool *value,
                 struct error *error)
{
    static const char *const words[] = {"false", "true", "0", "1", NULL};
    size_t index = *value;
    bool ok = xml_as_choice(element, what, text, words, &index, error);
    *value = index % 2;
    return ok;
}
