/* `put`, `get`, `ls` and `rm`: a client for the cluster that `up` has left running. */
#include <inttypes.h>

#include "base/system/clock.h"
#include "harness/cli/cluster_flags.h"
#include "harness/client/operations.h"
#include "harness/report/terminal.h"

#define CLIENT_FLAGS                                                                               \
    {"dir", "DIR", DIRECTORY_HELP},                                                                \
    {                                                                                              \
        "node", "NAME", "the client, or the folder's node, to use (default: the first that runs)"  \
    }

static const struct flag client_flags[] = {CLIENT_FLAGS, {0}};

struct client_job {
    const struct invocation *invocation;
    struct named_path remote, local;
    struct errand errand;
    struct foothold foothold;
    struct shelf_items listing;
};

struct client_verb {
    int remote_at, local_at; /* among the arguments; -1 for none */
    bool (*perform)(struct client_job *job, struct error *error);
    void (*describe)(const struct client_job *job, json_t *document);
    void (*print)(const struct client_job *job);
};

static json_t *path_to_json(const struct client_job *job, const char *path)
{
    return json_string(path ? errand_shown(&job->errand, path) : "-");
}

static bool read_arguments(struct client_job *job, const struct client_verb *verb,
                           struct error *error)
{
    const struct invocation *invocation = job->invocation;
    const char *const *words = invocation->arguments.items;
    const char *remote = invocation->arguments.count ? words[verb->remote_at] : "/";
    if (!named_path_of_cluster(&job->remote, remote, invocation->arena, error))
        return false;
    if (verb->local_at < 0)
        return true;
    if (!named_path_of_machine(&job->local, words[verb->local_at], invocation->arena, error))
        return false;
    return job->local.path || verb->local_at < verb->remote_at || !invocation->json ||
           error_input(error, "--json and - cannot both have standard output");
}

static enum exit_status run_verb(const struct invocation *invocation,
                                 const struct client_verb *verb)
{
    struct error error;
    struct client_job job = {.invocation = invocation};
    if (!read_arguments(&job, verb, &error) ||
        !errand_begin(&job.errand, invocation->arena, &error))
        return command_fail(invocation, &error);
    bool done = foothold_gain(&job.foothold, &job.errand, flag_directory(invocation),
                              flag_text(invocation, "node"), &error) &&
                verb->perform(&job, &error);
    foothold_close(&job.foothold);
    errand_end();
    if (!done)
        return command_fail(invocation, &error);
    if (invocation->json) {
        json_t *document = json_pack("{si ss ss ss so}", "format", 1, "verdict", "pass", "protocol",
                                     job.foothold.protocol, "node", job.foothold.node, "path",
                                     path_to_json(&job, job.remote.path));
        verb->describe(&job, document);
        command_print_json(document);
    } else if (verb->print) {
        verb->print(&job);
    }
    return EXIT_HELD;
}

static void describe_count(const struct client_job *job, json_t *document)
{
    json_object_set_new(document, "files", json_integer((json_int_t)job->errand.file_count));
}

static void describe_copy(const struct client_job *job, json_t *document)
{
    const struct errand *errand = &job->errand;
    json_t *skipped = json_array();
    ARRAY_EACH (each, &errand->skipped)
        json_array_append_new(skipped, json_pack("{so ss}", "path", path_to_json(job, each->path),
                                                 "reason", each->reason));
    json_object_set_new(document, "local", path_to_json(job, job->local.path));
    describe_count(job, document);
    json_object_update_new(
        document,
        json_pack("{sI sf so}", "bytes", (json_int_t)errand->done_bytes, "seconds",
                  (double)(clock_steady_ns() - errand->began_ns) / SECOND, "skipped", skipped));
}

static void print_copy(const struct client_job *job)
{
    struct buffer summary = {.allocator = &job->invocation->arena->allocator};
    errand_summarise(&job->errand, &summary);
    if (terminal_shows_progress() && job->local.path)
        fprintf(stderr, "%s\n", buffer_text(&summary));
}

static bool perform_put(struct client_job *job, struct error *error)
{
    return client_put(&job->errand, &job->foothold, &job->local, &job->remote, error);
}

static enum exit_status run_put(const struct invocation *invocation)
{
    return run_verb(invocation,
                    &(struct client_verb){1, 0, perform_put, describe_copy, print_copy});
}

const struct command put_command = {
    .name = "put",
    .arguments = "LOCAL PATH",
    .least_arguments = 2,
    .most_arguments = 2,
    .summary = "copy a file or a directory into the running cluster",
    .details =
        "Each file is replaced as a whole, or not at all. If PATH is a directory, or ends with a\n"
        "slash, LOCAL goes into it. A LOCAL of - is standard input.",
    .example = "replibed put report.pdf docs/report.pdf",
    .flags = client_flags,
    .run = run_put,
};

static bool perform_get(struct client_job *job, struct error *error)
{
    return client_get(&job->errand, &job->foothold, &job->remote, &job->local, error);
}

static enum exit_status run_get(const struct invocation *invocation)
{
    return run_verb(invocation,
                    &(struct client_verb){0, 1, perform_get, describe_copy, print_copy});
}

const struct command get_command = {
    .name = "get",
    .arguments = "PATH LOCAL",
    .least_arguments = 2,
    .most_arguments = 2,
    .summary = "copy a file or a directory out of the running cluster",
    .details =
        "A file appears only when it is whole. If LOCAL is a directory, or ends with a slash,\n"
        "PATH goes into it. A LOCAL of - is standard output.",
    .example = "replibed get docs/report.pdf . --node c2",
    .flags = client_flags,
    .run = run_get,
};

static bool perform_ls(struct client_job *job, struct error *error)
{
    return client_list(&job->errand, &job->foothold, &job->remote, &job->listing, error);
}

static void describe_listing(const struct client_job *job, json_t *document)
{
    static const char *const type_names[] = {[FILE_REGULAR] = "file",
                                             [FILE_DIRECTORY] = "directory",
                                             [FILE_LINK] = "link",
                                             [FILE_SPECIAL] = "special"};
    json_t *entries = json_array();
    ARRAY_EACH (item, &job->listing)
        json_array_append_new(
            entries, json_pack("{so ss sI sb so*}", "path", path_to_json(job, item->path), "type",
                               type_names[item->type], "size", (json_int_t)item->size, "available",
                               !item->is_unavailable, "target",
                               item->target ? path_to_json(job, item->target) : NULL));
    json_object_set_new(document, "entries", entries);
}

static void print_listing(const struct client_job *job)
{
    uint64_t largest = 0;
    ARRAY_EACH (item, &job->listing)
        largest = MAX(largest, item->size);
    int width = snprintf(NULL, 0, "%" PRIu64, largest);
    ARRAY_EACH (item, &job->listing) {
        if (item->type == FILE_REGULAR)
            printf("%*" PRIu64, width, item->size);
        else
            printf("%*s", width, "-");
        printf("  %s%s", errand_shown(&job->errand, item->path),
               item->type == FILE_DIRECTORY ? "/" : "");
        if (item->target)
            printf(" -> %s", errand_shown(&job->errand, item->target));
        puts(item->is_unavailable ? "  (unavailable)" : "");
    }
}

static enum exit_status run_ls(const struct invocation *invocation)
{
    return run_verb(invocation,
                    &(struct client_verb){0, -1, perform_ls, describe_listing, print_listing});
}

const struct command ls_command = {
    .name = "ls",
    .arguments = "[PATH]",
    .most_arguments = 1,
    .summary = "list the running cluster's files",
    .details = "It lists all that is at or below PATH, with sizes in bytes. A file is marked as\n"
               "unavailable if some of it is on no live node.",
    .example = "replibed ls docs",
    .flags = client_flags,
    .run = run_ls,
};

static bool perform_rm(struct client_job *job, struct error *error)
{
    return client_remove(&job->errand, &job->foothold, &job->remote,
                         flag_text(job->invocation, "recursive") != NULL, error);
}

static enum exit_status run_rm(const struct invocation *invocation)
{
    return run_verb(invocation, &(struct client_verb){0, -1, perform_rm, describe_count, NULL});
}

const struct command rm_command = {
    .name = "rm",
    .arguments = "PATH",
    .least_arguments = 1,
    .most_arguments = 1,
    .summary = "remove a file or a directory from the running cluster",
    .example = "replibed rm docs --recursive",
    .flags = (const struct flag[]){CLIENT_FLAGS,
                                   {"recursive", NULL, "remove a directory, and all that it holds"},
                                   {0}},
    .run = run_rm,
};
