#include "harness/scenario/step_table.h"

#include <string.h>

#include "base/yaml/access.h"

const char *const fault_names[FAULT_KIND_COUNT] = {
    "partition", "cut",   "reset", "link", "kill", "stop", "pause",     "wipe",
    "restore",   "clock", "gc",    "full", "eio",  "slow", "power-cut", "corrupt"};

const char *const damage_names[] = {"flip", "zero", "garbage", "truncate", "true", NULL};

const char *const arrivals_names[] = {"poisson", "fixed", NULL};

const char *const wiped_part_names[] = {"all", "db", NULL};

static bool refuse(const struct step *step, const char *cause, struct error *error)
{
    return position_error(step->position, error, "%s %s", step_name(step->kind), cause);
}

static bool validate_content(const struct step *step, const struct yaml *map, struct error *error)
{
    if (!yaml_get(map, "text") == !yaml_get(map, "size"))
        return refuse(step, "needs either 'text' or 'size'", error);
    if (yaml_get(map, "text") && yaml_get(map, "seed"))
        return refuse(step, "takes 'seed' only with 'size'", error);
    return true;
}

static bool validate_rename(const struct step *step, const struct yaml *map, struct error *error)
{
    (void)map;
    const char *from = step->operation.path, *to = step->operation.other;
    size_t size = strlen(from);
    if (strncmp(from, to, size) == 0 && to[size] == '/')
        return refuse(step, "cannot move a directory into itself", error);
    return true;
}

static bool validate_cut(const struct step *step, const struct yaml *map, struct error *error)
{
    return map->count > 0 || refuse(step, "needs 'from' and 'to', or 'between'", error);
}

static bool validate_link(const struct step *step, const struct yaml *map, struct error *error)
{
    (void)map;
    return !link_change_is_empty(&step->change) ||
           refuse(step, "needs 'latency', 'jitter', 'bandwidth' or 'loss'", error);
}

static bool validate_disk(const struct step *step, const struct yaml *map, struct error *error)
{
    const struct disk_fault *disk = &step->disk;
    if (!yaml_get(map, "state") && !disk->trap)
        return refuse(step, "needs a 'state' or a 'trap'", error);
    if (disk->delay_ns && disk->state != DISK_SLOW)
        return refuse(step, "takes a 'delay' only with state: slow", error);
    if (disk->delay_ns > 60 * SECOND)
        return refuse(step, "needs a 'delay' of at most 1m", error);
    if (!disk->trap && (yaml_get(map, "at") || step->recover_ns || step->may_fail))
        return refuse(step, "takes 'at', 'recover' and 'may_fail' only with a 'trap'", error);
    return !disk->trap || disk->trap_at > 0 ||
           refuse(step, "needs 'at', the write or flush that springs the trap, from 1", error);
}

static bool validate_corrupt(const struct step *step, const struct yaml *map, struct error *error)
{
    (void)map;
    return !step->operation.path != !step->database ||
           refuse(step, "needs either 'path' or 'database'", error);
}

static bool validate_workload(const struct step *step, const struct yaml *map, struct error *error)
{
    if (yaml_get(map, "clients") && (step->clients == 0 || step->clients > 10000))
        return refuse(step, "needs from 1 to 10000 'clients'", error);
    if (step->clients && (step->rate > 0 || step->arrivals))
        return refuse(step, "with 'clients' sets its own pace, so it takes no 'rate' or 'arrivals'",
                      error);
    if (step->count == 0 && step->rate > (double)SECOND) /* the clock would stand still */
        return refuse(step, "with no 'operations' needs a 'rate' of at most 1e9", error);
    if (!step->clients && (yaml_get(map, "think") || step->within_ns))
        return refuse(step, "takes 'think' and 'within' only with 'clients'", error);
    return step->count > 0 || step->duration_ns > 0 ||
           refuse(step, "needs 'operations' or 'duration', above 0", error);
}

static bool validate_expect(const struct step *step, const struct yaml *map, struct error *error)
{
    const struct expectation *expect = &step->expect;
    bool has_content = expect->text.data || expect->target || expect->size.given;
    bool has_details = has_content || expect->mode.given || expect->directory.given;
    if (!expect->path && (has_details || expect->absent.given))
        return refuse(step, "needs 'path', to say which file is meant", error);
    if (expect->absent.value && has_details)
        return refuse(step, "cannot ask more of a path that must be absent", error);
    if ((expect->text.data && expect->target) || (expect->directory.value && has_content))
        return refuse(step, "asks for two types of file at one path", error);
    size_t other_keys = (size_t) !!yaml_get(map, "node") + !!yaml_get(map, "within");
    return map->count > other_keys ||
           refuse(step, "needs something to expect, such as 'path' or 'kept'", error);
}

static bool validate_simulate(const struct step *step, const struct yaml *map, struct error *error)
{
    (void)map;
    const struct optional *window = &step->traits[TRAIT_WINDOW];
    const struct optional *grain = &step->traits[TRAIT_TIME_GRAIN];
    if (window->given && (window->value == 0 || window->value > ENV_SEND_WINDOW_BYTES))
        return refuse(step, "needs a 'window' from 1 to 2MiB", error);
    if (grain->given && (grain->value == 0 || grain->value > 2 * SECOND))
        return refuse(step, "needs a 'time_grain' from 1ns to 2s", error);
    return step->traits[TRAIT_LAG].value <= 60 * SECOND ||
           refuse(step, "needs a 'lag' of at most 1m", error);
}

// clang-format off
#define NEEDS(key, type, member, help) \
    {key, FIELD_##type, offsetof(struct step, member), true, SCOPE_ANY, help}
#define ONLY(scope, key, type, member, help) \
    {key, FIELD_##type, offsetof(struct step, member), false, SCOPE_##scope, help}
#define TAKES(key, type, member, help) ONLY(ANY, key, type, member, help)
#define ALSO(key) {key, FIELD_PART, 0, false, SCOPE_ANY, NULL}

#define NODE NEEDS("node", NODE, node, "the node's name")
#define FILE_AT NODE, NEEDS("path", PATH, operation.path, "from the root, as in docs/plan.txt")
#define CONTENT TAKES("text", BYTES, operation.text, "the content"), \
                TAKES("size", CONTENT_SIZE, operation, "so many random bytes, in place of text"), \
                TAKES("seed", CONTENT_SEED, operation, "decides those bytes")
#define MAY_FAIL TAKES("may_fail", FLAG, may_fail, "the run goes on if this cannot be done")
#define ENDING MAY_FAIL, ONLY(CALLS, "wait", NEGATION, no_wait, "false goes on without the answer")
#define LINKS TAKES("between", LINKS, links, NULL), ALSO("from"), ALSO("to")
#define FIGURES TAKES("latency", CHANGE, change, NULL), ALSO("jitter"), ALSO("bandwidth"), \
                ALSO("loss")
#define WITHIN TAKES("within", PERIOD, within_ns, "how long to wait at most")
#define ON_NODE(step_name, step_help) \
    {.name = (step_name), .help = (step_help), .fields = {NODE}, .has_short_form = true}

const struct step_type step_types[STEP_KIND_COUNT] = {
    [STEP_WRITE] = {
        .name = "write", .help = "replace a file's content, or with an offset a part of it",
        .fields = {FILE_AT, CONTENT,
                   ONLY(OFFSETS, "offset", CONTENT_OFFSET, operation,
                        "replace only the bytes from here on"),
                   ENDING},
        .validate = validate_content},
    [STEP_APPEND] = {
        .name = "append", .help = "add to the end of a file",
        .fields = {FILE_AT, CONTENT, ENDING}, .validate = validate_content},
    [STEP_READ] = {
        .name = "read", .help = "read a file, and record what it held",
        .fields = {FILE_AT,
                   ONLY(PARTS, "offset", CONTENT_OFFSET, operation, "where the part starts"),
                   ONLY(PARTS, "size", SIZE, operation.size,
                        "how much of it; by default, all the rest"),
                   ENDING}},
    [STEP_MKDIR] = {
        .name = "mkdir", .help = "make a directory", .fields = {FILE_AT, MAY_FAIL}},
    [STEP_DELETE] = {
        .name = "delete", .help = "remove a file, or a directory and all in it",
        .fields = {FILE_AT, ENDING}},
    [STEP_RENAME] = {
        .name = "rename", .help = "move a file or a directory",
        .fields = {NODE, NEEDS("from", PATH, operation.path, "the old path"),
                   NEEDS("to", PATH, operation.other, "the new path"), MAY_FAIL},
        .validate = validate_rename},
    [STEP_CHMOD] = {
        .name = "chmod", .help = "set permission bits, in octal",
        .fields = {FILE_AT, NEEDS("mode", MODE, operation.mode, "from 000 to 777"), MAY_FAIL}},
    [STEP_SYMLINK] = {
        .name = "symlink", .help = "make a symbolic link",
        .fields = {FILE_AT, NEEDS("target", TEXT, operation.other, "what it points to"), MAY_FAIL}},
    [STEP_IMPORT] = {
        .name = "import", .help = "copy a real directory's tree into the folder",
        .fields = {NODE,
                   NEEDS("from", DIRECTORY, operation.other,
                         "the directory, from the scenario's own"),
                   TAKES("path", SUBTREE, operation.path, "where it goes; the root by default"),
                   MAY_FAIL}},
    [STEP_MOVE_OUT] = {
        .name = "move-out", .help = "move a path out of the folder, and keep it under a name",
        .fields = {FILE_AT, NEEDS("name", PATH, operation.other, "what to keep it as"), MAY_FAIL}},
    [STEP_MOVE_IN] = {
        .name = "move-in", .help = "move what was kept under a name back in, to a path",
        .fields = {FILE_AT, NEEDS("name", PATH, operation.other, "what it was kept as"), MAY_FAIL}},

    [STEP_PARTITION] = {
        .name = "partition", .help = "split the nodes into groups; those not named form one more",
        .fields = {NEEDS("groups", GROUPS, groups, "such as [[a], [b, c]]")},
        .has_short_form = true},
    [STEP_CUT] = {
        .name = "cut", .help = "stall links silently, in one direction or both",
        .fields = {LINKS}, .has_short_form = true, .validate = validate_cut},
    [STEP_LINK] = {
        .name = "link", .help = "change some figures of links",
        .fields = {LINKS, FIGURES},
        .validate = validate_link},
    [STEP_RESET] = {
        .name = "reset", .help = "break the connections on links",
        .fields = {LINKS}, .has_short_form = true},
    [STEP_HEAL] = {
        .name = "heal", .help = "put links back as the topology has them",
        .fields = {LINKS}, .has_short_form = true},

    [STEP_KILL] = ON_NODE("kill", "end a node at once, as kill -9 does"),
    [STEP_STOP] = ON_NODE("stop", "ask a node to end"),
    [STEP_START] = ON_NODE("start", "start a node that is down"),
    [STEP_PAUSE] = ON_NODE("pause", "freeze a node"),
    [STEP_RESUME] = ON_NODE("resume", "let a paused node go on"),
    [STEP_WIPE] = {
        .name = "wipe", .help = "destroy a node's data, or only its db; it stays down",
        .fields = {NODE, TAKES("only", DATABASE, only_database, "db spares its folder")},
        .has_short_form = true},
    [STEP_SNAPSHOT] = ON_NODE("snapshot", "copy a node's database and folder aside"),
    [STEP_RESTORE] = ON_NODE("restore", "put its last snapshot back; it stays down"),
    [STEP_UNMOUNT] = ON_NODE("unmount", "swap a node's folder for an empty directory"),
    [STEP_MOUNT] = ON_NODE("mount", "swap the folder back"),
    [STEP_CLOCK] = {
        .name = "clock", .help = "set how far a node's wall clock is from the true time",
        .fields = {NODE, NEEDS("offset", OFFSET, offset_ns, "such as -1h")}},
    [STEP_POWER_CUT] = ON_NODE("power-cut", "kill a node, and drop or tear what was not flushed"),
    [STEP_DISK] = {
        .name = "disk", .help = "make a node's disk full, eio, slow or ok; or trap its Nth write",
        .fields = {NODE,
                   TAKES("state", DISK_STATE, disk.state, "how the disk behaves from now on"),
                   TAKES("delay", PERIOD, disk.delay_ns,
                         "what slow adds to each flush; 100ms by default"),
                   TAKES("trap", TRAP, disk.trap, "what happens in place of one write or flush"),
                   TAKES("at", COUNT, disk.trap_at, "which one, counted from 1 and from now"),
                   TAKES("recover", PERIOD, recover_ns, "the disk is sound again so long after"),
                   MAY_FAIL},
        .validate = validate_disk},
    [STEP_CORRUPT] = {
        .name = "corrupt", .help = "damage what a node has stored of a path, or its database",
        .fields = {NODE, TAKES("path", PATH, operation.path, "whose content is damaged"),
                   TAKES("database", DAMAGE, database, "how its database is damaged"), MAY_FAIL},
        .validate = validate_corrupt},

    [STEP_WORKLOAD] = {
        .name = "workload", .help = "make random file operations, at a rate or from clients",
        .fields = {TAKES("operations", COUNT, count, "how many to make"),
                   TAKES("duration", PERIOD, duration_ns, "for how long"),
                   TAKES("nodes", NODES, nodes, "where; by default, all that can"),
                   TAKES("mix", MIX, mix, "the operations, or their weights, or random"),
                   TAKES("rate", RATE, rate, "the mean for each second; 200 by default"),
                   TAKES("arrivals", ARRIVALS, arrivals, "how they are spaced"),
                   TAKES("clients", COUNT, clients, "so many, each waiting for its last"),
                   TAKES("think", DURATION, think_ns, "a client's pause after each"),
                   ONLY(FOLDER, "within", PERIOD, within_ns, "how long a client waits at most"),
                   TAKES("size", SIZES, sizes, "of each write, or a distribution"),
                   TAKES("keys", KEYS, keys, "how many files, or a distribution"),
                   ONLY(PARTS, "offsets", SIZES, offsets, "where a part starts")},
        .validate = validate_workload},
    [STEP_NEMESIS] = {
        .name = "nemesis", .help = "inject random faults, and lift them by the end",
        .fields = {NEEDS("duration", PERIOD, duration_ns, "for how long"),
                   TAKES("faults", FAULTS, faults, "the kinds to draw from, or random"),
                   TAKES("disks", FLAG, faults.adds_disks, "draw faults of disks too"),
                   TAKES("every", PERIOD, every_ns,
                         "the mean time between faults; 200ms by default"),
                   TAKES("nodes", NODES, nodes, "where they strike")}},
    [STEP_PARALLEL] = {
        .name = "parallel", .help = "run steps side by side; a list among them runs in order",
        .fields = {NEEDS("steps", STEPS, steps, "all begin at once")},
        .has_short_form = true},
    [STEP_REPEAT] = {
        .name = "repeat", .help = "run steps in order, several times",
        .fields = {NEEDS("times", COUNT, count, "how often"),
                   NEEDS("steps", STEPS, steps, "one round")}},

    [STEP_SLEEP] = {
        .name = "sleep", .help = "let time pass",
        .fields = {NEEDS("duration", DURATION, duration_ns, "how long")},
        .has_short_form = true},
    [STEP_CONVERGE] = {
        .name = "converge", .help = "wait until each node holds all that can reach it",
        .fields = {WITHIN}, .has_short_form = true},
    [STEP_SYNC] = {
        .name = "sync", .help = "have one node pull from another, once",
        .fields = {NEEDS("from", NODE, peer, "the sender"),
                   NEEDS("to", NODE, node, "the receiver"),
                   TAKES("only", PATH, only, "pull only this path of the sender's"),
                   TAKES("records", COUNT, count, "pull only so many records"), WITHIN, MAY_FAIL}},
    [STEP_GC] = {
        .name = "gc", .help = "collect garbage now",
        .fields = {TAKES("node", NODES, nodes, "where; by default, everywhere")},
        .has_short_form = true},
    [STEP_EXPECT] = {
        .name = "expect", .help = "fail the run unless this holds, now or within a time",
        .fields = {TAKES("node", NODES, nodes, "of whom it is asked; by default, of all"),
                   TAKES("path", PATH, expect.path, "something is there"),
                   TAKES("text", BYTES, expect.text, "it has this content"),
                   ONLY(FOLDER, "target", TEXT, expect.target, "it is a link to this"),
                   TAKES("absent", MAYBE_FLAG, expect.absent, "nothing is there"),
                   ONLY(FOLDER, "directory", MAYBE_FLAG, expect.directory, "it is a directory"),
                   ONLY(FOLDER, "mode", MAYBE_MODE, expect.mode, "it has these permission bits"),
                   TAKES("size", MAYBE_SIZE, expect.size, "it has this size"),
                   ONLY(FOLDER, "kept", BYTES, expect.kept,
                        "some folder or conflict has this content"),
                   ONLY(FOLDER, "gone", BYTES, expect.gone, "none has this content"),
                   ONLY(FOLDER, "files", MAYBE_COUNT, expect.files,
                        "the folder has so many files and links"),
                   ONLY(FOLDER, "conflicts", MAYBE_COUNT, expect.conflicts,
                        "so many are among its conflicts"),
                   TAKES("tombstones", MAYBE_COUNT, expect.tombstones, "it keeps so many"),
                   TAKES("halted", MAYBE_FLAG, expect.halted, "it has stopped its work"),
                   TAKES("problem", TEXT, expect.problem,
                         "a problem that it reports has this text"),
                   WITHIN},
        .validate = validate_expect},

    [STEP_READ_JOURNAL] = {
        .name = "read-journal", .help = "wait until a node has recorded the changes in its folder",
        .fields = {TAKES("node", NODES, nodes, "which; by default, all"), WITHIN},
        .has_short_form = true},
    [STEP_SIMULATE] = {
        .name = "simulate", .help = "change how a simulated machine behaves; only with --mode sim",
        .fields = {TAKES("node", NODES, nodes, "which; by default, all"),
                   TAKES("lag", MAYBE_DURATION, traits[TRAIT_LAG],
                         "how late it gets the processor, on average"),
                   TAKES("window", MAYBE_SIZE, traits[TRAIT_WINDOW],
                         "how much queued for a peer makes it hold back"),
                   ONLY(FOLDER, "birth_times", MAYBE_FLAG, traits[TRAIT_BIRTH_TIMES],
                        "files that had one inode in turn can be told apart"),
                   ONLY(FOLDER, "reverse_listings", MAYBE_FLAG, traits[TRAIT_REVERSE_LISTINGS],
                        "directories are listed in descending order"),
                   ONLY(FOLDER, "time_grain", MAYBE_DURATION, traits[TRAIT_TIME_GRAIN],
                        "file times are multiples of this"),
                   ONLY(FOLDER, "counted_mtimes", MAYBE_FLAG, traits[TRAIT_COUNTED_MTIMES],
                        "mtimes come from a counter, and not from the clock"),
                   ONLY(FOLDER, "journal_entries", MAYBE_COUNT, traits[TRAIT_JOURNAL_ENTRIES],
                        "one more overflows the journal"),
                   ONLY(FOLDER, "watches", MAYBE_COUNT, traits[TRAIT_WATCHES],
                        "the most directories that can be watched"),
                   ONLY(FOLDER, "hold_journal", MAYBE_FLAG, traits[TRAIT_HOLD_JOURNAL],
                        "it hears of changes only in read-journal"),
                   TAKES("crash_after", MAYBE_COUNT, traits[TRAIT_CRASH_AFTER],
                         "it dies after so many more effects, and starts again")},
        .validate = validate_simulate},
    [STEP_HOLD] = {
        .name = "hold", .help = "hold all messages until the next converge; only with --mode sim"},
    [STEP_DELIVER] = {
        .name = "deliver", .help = "let the next message that is held on a link arrive",
        .fields = {NEEDS("from", NODE, peer, "the sender"),
                   NEEDS("to", NODE, node, "the receiver")}},

    [STEP_OWN] = {.name = "", .fields = {NODE}},
};
// clang-format on
