#include "harness/cli/command.h"

#include <errno.h>
#include <sched.h>
#include <signal.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/suggest.h"
#include "base/text.h"
#include "base/units.h"
#include "harness/cli/help.h"
#include "harness/report/result_json.h"
#include "harness/report/terminal.h"
#include "node/version/version.h"

#define MOST_JOBS 1024

const char *flag_text(const struct invocation *invocation, const char *name)
{
    const char *value = NULL;
    ARRAY_EACH (flag, &invocation->flags) {
        if (strcmp(flag->name, name) == 0)
            value = flag->value;
    }
    return value;
}

bool flag_count(const struct invocation *invocation, const char *name, uint64_t *count,
                struct error *error)
{
    const char *text = flag_text(invocation, name);
    if (!text)
        return true;
    if (!units_parse_count(text, count, error))
        return error_wrap(error, "--%s", name);
    /* JSON's integers are signed. */
    return *count <= INT64_MAX || error_input(error, "--%s: it must be below 2^63", name);
}

bool flag_jobs(const struct invocation *invocation, size_t *jobs, struct error *error)
{
    cpu_set_t usable;
    uint64_t count = *jobs;
    if (count == 0)
        count =
            sched_getaffinity(0, sizeof usable, &usable) == 0 ? (uint64_t)CPU_COUNT(&usable) : 1;
    if (!flag_count(invocation, "jobs", &count, error))
        return false;
    *jobs = count;
    return (count >= 1 && count <= MOST_JOBS) ||
           error_input(error, "--jobs must be from 1 to %d", MOST_JOBS);
}

struct overrides flag_overrides(const struct invocation *invocation)
{
    const char **assignments =
        arena_new(invocation->arena, invocation->flags.count, sizeof *assignments);
    struct overrides overrides = {flag_text(invocation, "protocol"), .assignments = assignments};
    ARRAY_EACH (flag, &invocation->flags) {
        if (strcmp(flag->name, "set") == 0)
            assignments[overrides.assignment_count++] = flag->value;
    }
    return overrides;
}

void command_print_json(json_t *document)
{
    struct buffer text = {0};
    result_format_json(&text, document);
    fwrite(text.data, 1, text.size, stdout);
    buffer_free(&text);
    json_decref(document);
}

/* An editor can jump to "file:line:column: cause" only if the line starts that way. */
static bool starts_with_position(const char *message)
{
    const char *colon = strchr(message, ':');
    size_t digits = colon ? strspn(colon + 1, "0123456789") : 0;
    return digits > 0 && colon[1 + digits] == ':';
}

void command_print_error(const struct error *error)
{
    terminal_clear_progress();
    if (!starts_with_position(error->message))
        fprintf(stderr, "%sreplibed:%s ", terminal_style(stderr, STYLE_BAD),
                terminal_style(stderr, STYLE_PLAIN));
    char *shown = text_printable(NULL, bytes_of_text(error->message)); /* it may hold any path */
    fprintf(stderr, "%s\n", shown);
    memory_free(NULL, shown);
}

enum exit_status command_fail(const struct invocation *invocation, const struct error *error)
{
    command_print_error(error);
    if (invocation->json)
        command_print_json(json_pack("{si ss so}", "format", 1, "verdict", "unknown", "error",
                                     result_json_text(error->message)));
    return error->kind == ERROR_INPUT ? EXIT_BAD_INPUT : EXIT_UNDECIDED;
}

enum exit_status command_status(enum verdict verdict)
{
    return verdict == VERDICT_FAIL      ? EXIT_FAILED
           : verdict == VERDICT_UNKNOWN ? EXIT_UNDECIDED
                                        : EXIT_HELD;
}

const char *command_second_word(const struct command *command, const char *group)
{
    size_t size = strlen(group);
    bool is_member = strncmp(command->name, group, size) == 0 && command->name[size] == ' ';
    return is_member ? command->name + size + 1 : NULL;
}

static bool is_group(const char *word)
{
    for (const struct command *const *command = commands; *command; command++) {
        if (command_second_word(*command, word))
            return true;
    }
    return false;
}

static const struct command *find_in_group(const char *group, const char *name, struct error *error)
{
    struct suggestion suggestion = {.typed = name};
    for (const struct command *const *command = commands; *command; command++) {
        const char *second = command_second_word(*command, group);
        if (second && strcmp(second, name) == 0)
            return *command;
        if (second)
            suggest_offer(&suggestion, second);
    }
    if (name[0] && name[0] != '-')
        suggest_refuse(&suggestion, group, error);
    else
        error_input(error, "%s needs one of: %s; see replibed %s --help", group, suggestion.offered,
                    group);
    return NULL;
}

static const struct command *find_command(const char *name, struct arena *arena,
                                          struct error *error)
{
    struct suggestion suggestion = {.typed = name};
    const char *previous = "";
    for (const struct command *const *command = commands; *command; command++) {
        const char *whole = (*command)->name;
        if (strcmp(whole, name) == 0)
            return *command;
        const char *first = memory_copy(&arena->allocator, whole, strcspn(whole, " "));
        const char *second = command_second_word(*command, first);
        if (second && strcmp(second, name) == 0) {
            error_input(error, "unknown command '%s'; did you mean '%s'?", name, whole);
            return NULL;
        }
        if (strcmp(first, previous) != 0)
            suggest_offer(&suggestion, first);
        previous = first;
    }
    struct suggestion flag = {.typed = name};
    suggest_offer(&flag, "--help");
    suggest_offer(&flag, "--version");
    if (strstr(name, ".yaml") || strstr(name, ".yml"))
        error_input(error, "a command comes first, as in: replibed run %s",
                    terminal_path_word(arena, name));
    else if (name[0] == '-' && flag.best)
        suggest_refuse(&flag, "flag", error);
    else if (name[0] == '-')
        error_input(error, "a command comes before any flag; see replibed --help");
    else
        suggest_refuse(&suggestion, "command", error);
    return NULL;
}

static const struct flag *find_flag(const struct invocation *invocation, const char *typed,
                                    struct error *error)
{
    const struct flag *const tables[] = {invocation->command->flags, common_flags};
    typed = strcmp(typed, "-q") == 0 ? "--quiet" : typed;
    const char *two_dashes = arena_printf(invocation->arena, "--%s", typed + strspn(typed, "-"));
    struct suggestion suggestion = {.typed = two_dashes};
    for (size_t i = 0; i < COUNT_OF(tables); i++) {
        for (const struct flag *flag = tables[i]; flag && flag->name; flag++) {
            const char *spelling = arena_printf(invocation->arena, "--%s", flag->name);
            if (strcmp(spelling, typed) == 0)
                return flag;
            suggest_offer(&suggestion, spelling);
        }
    }
    suggestion.typed = typed;
    suggest_refuse(&suggestion, "flag", error);
    return NULL;
}

/* Takes `--name`, `--name=value` or `--name value`, and leaves `*word` at the last that it used. */
static bool parse_flag(struct invocation *invocation, char ***word, struct error *error)
{
    size_t size = strcspn(**word, "=");
    const char *value = (**word)[size] ? **word + size + 1 : NULL;
    const struct flag *flag =
        find_flag(invocation, memory_copy(&invocation->arena->allocator, **word, size), error);
    if (!flag)
        return false;
    if (!flag->value && value)
        return error_input(error, "--%s takes no value", flag->name);
    if (flag->value && !value && (*word)[1] && strncmp((*word)[1], "--", 2) != 0)
        value = *++*word;
    if (flag->value && (!value || !value[0]))
        return error_input(error, "--%s needs a value: %s", flag->name, flag->value);
    *ARRAY_ADD(&invocation->arena->allocator, &invocation->flags) =
        (struct given_flag){flag->name, value ? value : ""};
    return true;
}

static bool parse_words(struct invocation *invocation, char **word, struct error *error)
{
    bool takes_flags = true;
    for (; *word; word++) {
        if (!takes_flags || (*word)[0] != '-' || !(*word)[1])
            *ARRAY_ADD(&invocation->arena->allocator, &invocation->arguments) = *word;
        else if (strcmp(*word, "--") == 0)
            takes_flags = false;
        else if (!parse_flag(invocation, &word, error))
            return false;
    }
    const struct command *command = invocation->command;
    if (invocation->arguments.count < command->least_arguments)
        return error_input(error, "%s needs %s, as in: %s", command->name, command->arguments,
                           command->example);
    if (invocation->arguments.count > command->most_arguments)
        return error_input(error, "unexpected argument '%s'; see replibed %s --help",
                           invocation->arguments.items[command->most_arguments], command->name);
    return true;
}

static bool has_word(char **word, const char *wanted)
{
    for (; *word && strcmp(*word, "--") != 0; word++) {
        if (strcmp(*word, wanted) == 0)
            return true;
    }
    return false;
}

/* `words` start after the program's name. */
static enum exit_status dispatch(char **words, struct arena *arena)
{
    struct invocation invocation = {.arena = arena, .json = has_word(words, "--json")};
    if (has_word(words, "--version") || strcmp(words[0], "version") == 0) {
        version_print("replibed");
        return EXIT_HELD;
    }
    bool wants_help = has_word(words, "--help") || has_word(words, "-h");
    if (strcmp(words[0], "help") == 0 || (wants_help && words[0][0] == '-')) {
        wants_help = true;
        if (!*++words || words[0][0] == '-') {
            help_print_overview(stdout);
            return EXIT_HELD;
        }
    }
    struct error error;
    if (!is_group(words[0])) {
        invocation.command = find_command(words[0], arena, &error);
    } else if (!words[1] || (wants_help && words[1][0] == '-')) {
        help_print_group(wants_help ? stdout : stderr, words[0]);
        return wants_help ? EXIT_HELD : EXIT_BAD_INPUT;
    } else {
        invocation.command = find_in_group(words[0], words[1], &error);
        words++;
    }
    if (invocation.command && wants_help) {
        help_print_command(stdout, invocation.command);
        return EXIT_HELD;
    }
    if (!invocation.command || !parse_words(&invocation, words + 1, &error))
        return command_fail(&invocation, &error);
    terminal_set_quiet(flag_text(&invocation, "quiet"));
    return invocation.command->run(&invocation);
}

/* A write that failed earlier leaves only the stream's flag. A reader that left is no loss. */
static bool finish_output(struct error *error)
{
    if (fflush(stdout) != 0)
        return errno == EPIPE || error_errno(error, errno, "cannot write to standard output");
    struct stat status;
    bool is_pipe = fstat(STDOUT_FILENO, &status) == 0 &&
                   (S_ISFIFO(status.st_mode) || S_ISSOCK(status.st_mode));
    return !ferror(stdout) || is_pipe || error_set(error, "cannot write to standard output");
}

enum exit_status command_main(int count, char **words)
{
    if (count < 2) {
        help_print_overview(stderr);
        return EXIT_BAD_INPUT;
    }
    /* A reader that goes away must not end a run before it has cleaned up. */
    signal(SIGPIPE, SIG_IGN);
    struct arena arena;
    arena_init(&arena, NULL);
    enum exit_status status = dispatch(words + 1, &arena);
    arena_clear(&arena);
    struct error error;
    if (finish_output(&error))
        return status;
    command_print_error(&error);
    return status == EXIT_HELD ? EXIT_UNDECIDED : status;
}
