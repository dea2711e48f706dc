/* Decides what it means that a name holds what it does: nothing new, an edit, a rename, an
 * editor's save, or a new file. A wrong guess costs at worst a rename's identity, never content. */
#pragma once

#include "node/folder/survey.h"

/* `stat` is NULL if the name is absent. Gives the look's next state. */
enum look_state interpret(struct folder *folder, struct look *look, const struct file_stat *stat);
