#include "harness/tools/description/syncthing_settings.h"

#include <string.h>

#include "base/yaml/access.h"
#include "harness/scenario/form.h"
#include "harness/tools/description/tool.h"

static const char *const truth[] = {"false", "true", NULL};
static const char *const orders[] = {
    "random", "alphabetic", "smallestFirst", "largestFirst", "oldestFirst", "newestFirst", NULL};
static const char *const block_orders[] = {"standard", "random", "inOrder", NULL};
static const char *const copy_methods[] = {"standard", "ioctl", "copy_file_range",
                                           "sendfile", "all",   NULL};
static const char *const compressions[] = {"metadata", "always", "never", NULL};
static const char *const tunings[] = {"auto", "small", "large", NULL};

/* The usual values cut its waits to the least that it allows, and have it keep every conflict. */
const struct syncthing_setting syncthing_settings[] = {
    {"fsWatcherEnabled", SYNCTHING_FOLDER_ATTRIBUTE, truth, "true", "false"},
    {"fsWatcherDelayS", SYNCTHING_FOLDER_ATTRIBUTE, .usual = "1"},
    {"rescanIntervalS", SYNCTHING_FOLDER_ATTRIBUTE, NULL, "3600", "0"},
    {"pullerPauseS", SYNCTHING_FOLDER, .usual = "1"},
    {"maxConflicts", SYNCTHING_FOLDER, .usual = "-1"},
    {"caseSensitiveFS", SYNCTHING_FOLDER, .words = truth},
    {"copiers", .section = SYNCTHING_FOLDER},
    {"hashers", .section = SYNCTHING_FOLDER},
    {"maxConcurrentWrites", SYNCTHING_FOLDER, .usual = "2"},
    {"pullerMaxPendingKiB", .section = SYNCTHING_FOLDER},
    {"scanProgressIntervalS", .section = SYNCTHING_FOLDER},
    {"weakHashThresholdPct", .section = SYNCTHING_FOLDER},
    {"disableTempIndexes", SYNCTHING_FOLDER, .words = truth},
    {"disableSparseFiles", SYNCTHING_FOLDER, .words = truth},
    {"disableFsync", SYNCTHING_FOLDER, .words = truth},
    {"ignoreDelete", SYNCTHING_FOLDER, .words = truth},
    {"order", SYNCTHING_FOLDER, .words = orders},
    {"blockPullOrder", SYNCTHING_FOLDER, .words = block_orders},
    {"copyRangeMethod", SYNCTHING_FOLDER, .words = copy_methods},
    {"compression", SYNCTHING_DEVICE_ATTRIBUTE, .words = compressions},
    {"reconnectionIntervalS", SYNCTHING_OPTIONS, .usual = "5"},
    {"setLowPriority", SYNCTHING_OPTIONS, .words = truth, .usual = "false"},
    {"progressUpdateIntervalS", .section = SYNCTHING_OPTIONS},
    {"maxFolderConcurrency", .section = SYNCTHING_OPTIONS},
    {"maxConcurrentIncomingRequestKiB", .section = SYNCTHING_OPTIONS},
    {"databaseTuning", SYNCTHING_OPTIONS, .words = tunings},
    {0},
};

static const struct form *build_settings(const struct protocol *protocol, struct arena *arena)
{
    static const struct form whole = {FORM_TEXT, "whole", "^-?[0-9]+$",
                                      .hint = "Write a whole number."};
    (void)protocol;
    struct key_list keys = {0};
    for (const struct syncthing_setting *setting = syncthing_settings; setting->name; setting++) {
        const struct form *form =
            setting->words ? form_keep(WORD_OF(setting->words), arena) : &whole;
        key_list_add(&keys,
                     (struct key){setting->name, form, "as in Syncthing's configuration",
                                  .default_text = setting->usual},
                     arena);
    }
    return key_list_form(&keys, arena);
}

const struct form syncthing_settings_form = {FORM_BUILT, .build = build_settings};

static bool check_value(const struct syncthing_setting *setting, const struct yaml *value,
                        struct error *error)
{
    size_t index;
    const char *text = "";
    if (setting->words)
        return yaml_as_choice(value, setting->words, SIZE_MAX, "value", &index, error);
    if (!yaml_as_text(value, &text, error))
        return false;
    text += *text == '-';
    size_t digits = strspn(text, "0123456789");
    return (digits > 0 && digits < 10 && !text[digits]) ||
           position_error(value->position, error, "%s is a whole number, of up to nine digits",
                          setting->name);
}

bool syncthing_check_settings(const struct yaml *map, struct error *error)
{
    const char *names[COUNT_OF(syncthing_settings)];
    for (size_t i = 0; i < COUNT_OF(names); i++)
        names[i] = syncthing_settings[i].name;
    bool ok = yaml_check_keys(map, "the settings that are open", names, error);
    for (size_t i = 0; ok && names[i]; i++) {
        const struct yaml *value = yaml_get(map, names[i]);
        ok = !value || check_value(&syncthing_settings[i], value, error);
    }
    return ok;
}

const char *syncthing_setting_value(const struct syncthing_setting *setting,
                                    const struct topology *topology)
{
    const struct yaml *given = yaml_get(topology->tool->settings, setting->name);
    if (setting->when_manual && topology_option(topology, "sync") == TOOL_SYNC_MANUAL)
        return setting->when_manual;
    return given ? given->text : setting->usual;
}
