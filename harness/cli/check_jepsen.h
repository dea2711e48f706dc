/* The part of `replibed check` that takes Jepsen register histories. */
#pragma once

#include "harness/cli/command.h"

extern const struct flag check_jepsen_flags[];

/* Any path but a run's directory or its history.jsonl. */
bool check_jepsen_takes(const char *path, struct arena *arena);
/* The name of one of those flags that was given, or NULL. */
const char *check_jepsen_flag_given(const struct invocation *invocation);
enum exit_status check_jepsen(const struct invocation *invocation);
