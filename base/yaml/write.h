/* Writes a tree as YAML that loads back as the same tree, whatever bytes its text holds.
 * libyaml's emitter cannot choose between a line and a block by what fits. */
#pragma once

#include "base/yaml/tree.h"

/* A document: what fits on a line is written there, and the rest as indented blocks. A top-level
 * map, and a list of maps, always get a line for each item. */
void yaml_write(struct buffer *to, const struct yaml *root);
/* On one line, with no line end. A top-level map has no braces if it has one key. */
void yaml_write_line(struct buffer *to, const struct yaml *node);
/* One scalar, quoted if it has to be. It is safe in any context, and on a terminal. */
void yaml_write_text(struct buffer *to, struct bytes text);
