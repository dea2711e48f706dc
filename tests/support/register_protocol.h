/* Tables for the register core, which between them use every hook.
 *
 *   register   has buses, and one node with `role: server`. Its step `echo` sends `say` to a node
 *              and back, and its `expect` takes `holds`, a count of files.
 *   star       adds a node named `server`, and the clients c1, c2, ... that are mentioned. It has
 * no appends or offsets, and never settles while its server is full.
 *
 * Their checks are `kept` (each path whose last change was a write is on the server), `progress`
 * and, on request, `all-done`. */
#pragma once

void register_protocols_add(void);
