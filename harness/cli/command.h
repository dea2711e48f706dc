/* A subcommand of `replibed` is declared once, and its parsing and help follow from that. To add
 * one, define it in a file of its own, and list it in commands.c. */
#pragma once

#include <jansson.h>

#include "harness/check/check.h"
#include "harness/scenario/topology.h"

enum exit_status {
    EXIT_HELD,
    EXIT_FAILED, /* a check or an expectation */
    EXIT_BAD_INPUT,
    EXIT_UNDECIDED, /* the work could not be carried out, or decided */
};

struct flag {
    const char *name;  /* without the dashes */
    const char *value; /* what help calls its value; NULL for a switch */
    const char *help;
};

/* Every command takes --json, --quiet and --help. These are for those that read a topology. */
#define OVERRIDE_FLAGS                                                                             \
    {"set", "PATH=VALUE", "change a setting, as in options.gc=timeout-only; may be repeated"},     \
    {                                                                                              \
        "protocol", "NAME", "use this protocol instead of the topology's"                          \
    }

struct invocation;

struct command {
    const char *name;      /* one word, or a group's and its own, as in "model queue" */
    const char *arguments; /* for help, as in "SCENARIO..."; NULL if it takes none */
    size_t least_arguments, most_arguments;
    const char *summary;                  /* one line */
    const char *details;                  /* more lines for its --help, or NULL */
    void (*more_help)(struct buffer *to); /* or NULL */
    const char *example;
    const struct flag *flags; /* ends with one that has no name */
    enum exit_status (*run)(const struct invocation *invocation);
};

/* Ends with NULL. The commands of a group stand together. */
extern const struct command *const commands[];

/* NULL if the command is not of that group. */
const char *command_second_word(const struct command *command, const char *group);

struct given_flag {
    const char *name, *value; /* a switch's value is "" */
};

struct invocation {
    const struct command *command;
    ARRAY(const char *) arguments;
    ARRAY(struct given_flag) flags;
    bool json;
    struct arena *arena; /* lasts until the command returns */
};

/* The last value given, or NULL. */
const char *flag_text(const struct invocation *invocation, const char *name);
/* Leaves `*count` as it was if the flag is absent. */
bool flag_count(const struct invocation *invocation, const char *name, uint64_t *count,
                struct error *error);
/* --jobs. If that is absent `*jobs` stays, but 0 becomes the number of processors. */
bool flag_jobs(const struct invocation *invocation, size_t *jobs, struct error *error);
/* From OVERRIDE_FLAGS. */
struct overrides flag_overrides(const struct invocation *invocation);

void command_print_error(const struct error *error);
/* Prints the error, under --json as a document too, and gives the status for its kind. */
enum exit_status command_fail(const struct invocation *invocation, const struct error *error);
/* Prints the document on standard output, and releases it. */
void command_print_json(json_t *document);
enum exit_status command_status(enum verdict verdict);

/* The whole program. */
enum exit_status command_main(int count, char **words);
