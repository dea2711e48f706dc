/* An XML document as a small tree that knows where each element starts. Names lose their
 * namespaces. Nothing outside the document is ever read, and entities may not be declared. Every
 * failure is an input error of the form "file:line:column: cause". */
#pragma once

#include "base/array.h"
#include "base/yaml/tree.h"

enum {
    XML_MOST_BYTES = 64 << 20,
    XML_MOST_DEPTH = 64,
    XML_MOST_ELEMENTS = 2000000,
    XML_MOST_ATTRIBUTES = 256, /* of one element */
};

struct xml_attribute {
    const char *name, *value;
};

struct xml {
    const char *name;
    struct position at;
    const char *text; /* without the white space around it; "" if it has children */
    struct xml_attribute *attributes;
    size_t attribute_count;
    struct xml *child, *next; /* its first child, and its next sibling */
};

/* Takes any encoding that is declared. A byte-order mark overrules the declaration. */
struct xml *xml_load(struct arena *arena, const char *name, struct bytes source,
                     struct error *error);
bool xml_is(const struct xml *element, const char *name);
/* These give NULL if it is absent, or if `element` is NULL. */
const struct xml *xml_child(const struct xml *element, const char *name);
const char *xml_attribute(const struct xml *element, const char *name);
bool xml_require(const struct xml *element, const char *name, const char **value,
                 struct error *error);

/* These read `text`, which belongs to `element` and is called `what`. NULL leaves the result. */
bool xml_as_number(const struct xml *element, const char *what, const char *text, double *number,
                   struct error *error);
bool xml_as_count(const struct xml *element, const char *what, const char *text, uint32_t most,
                  uint32_t *count, struct error *error);
/* Case does not matter. The words end with NULL. */
bool xml_as_choice(const struct xml *element, const char *what, const char *text,
                   const char *const *words, size_t *index, struct error *error);
bool xml_as_bool(const struct xml *element, const char *what, const char *text, bool *value,
                 struct error *error);
