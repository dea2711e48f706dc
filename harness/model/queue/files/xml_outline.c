#include "harness/model/queue/files/xml_outline.h"

#include <string.h>

/* Gives the end of a comment or the like that starts here, or else `at`. */
static const uint8_t *pass_unparsed(const uint8_t *at, const uint8_t *end)
{
    static const char *const marks[][2] = {{"<!--", "-->"}, {"<![CDATA[", "]]>"}, {"<?", "?>"}};
    for (size_t i = 0; i < COUNT_OF(marks); i++) {
        size_t size = strlen(marks[i][0]), left = (size_t)(end - at);
        if (left < size || memcmp(at, marks[i][0], size) != 0)
            continue;
        const uint8_t *close = memmem(at + size, left - size, marks[i][1], strlen(marks[i][1]));
        return close ? close : end;
    }
    return at;
}

/* Gives the tag's end, and counts the quoted values in it. */
static const uint8_t *pass_tag(const uint8_t *at, const uint8_t *end, size_t *value_count)
{
    for (at++; at < end && *at != '>' && *at != '<'; at++) {
        if (*at != '"' && *at != '\'')
            continue;
        ++*value_count;
        at = memchr(at + 1, *at, (size_t)(end - at - 1));
        if (!at)
            return end;
    }
    return at;
}

bool xml_outline_fits(const char *name, struct bytes text, struct error *error)
{
    const uint8_t *end = text.data + text.size;
    size_t element_count = 0, default_count = 0;
    for (const uint8_t *at = text.data;
         end - at > 1 && (at = memchr(at, '<', (size_t)(end - at - 1)));) {
        const uint8_t *tag = at;
        bool is_element = tag[1] != '/' && tag[1] != '!' && tag[1] != '?';
        if (!is_element && (at = pass_unparsed(tag, end)) != tag)
            continue;
        size_t attribute_count = 0, offset = (size_t)(tag - text.data);
        /* A document type may give defaults, which count for every element. */
        at = pass_tag(tag, end, is_element ? &attribute_count : &default_count);
        element_count += is_element;
        if (element_count > XML_MOST_ELEMENTS)
            return position_error(position_in(name, text, offset), error,
                                  "there are over %d elements", XML_MOST_ELEMENTS);
        if (attribute_count + default_count > XML_MOST_ATTRIBUTES)
            return position_error(position_in(name, text, offset), error,
                                  "an element has at most %d attributes", XML_MOST_ATTRIBUTES);
    }
    return true;
}
