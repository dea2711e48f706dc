/* A quick count of a document's tags, before libxml2 sees it. That takes time in the square of an
 * element's attributes, and reports none until it has read them all. */
#pragma once

#include "harness/model/queue/files/xml.h"

/* An input error at the tag that passes a limit. What is malformed is left to the parser. */
bool xml_outline_fits(const char *name, struct bytes text, struct error *error);
