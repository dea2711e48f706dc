/* The settings of Syncthing that a topology may give. They are listed one by one, and each value is
 * a number, a truth value or a fixed word, so that none can lead it off this machine. */
#pragma once

#include "harness/scenario/topology.h"

enum syncthing_section {
    SYNCTHING_FOLDER_ATTRIBUTE,
    SYNCTHING_FOLDER,
    SYNCTHING_DEVICE_ATTRIBUTE,
    SYNCTHING_OPTIONS,
};

struct syncthing_setting {
    const char *name;
    enum syncthing_section section;
    const char *const *words; /* ends with NULL; NULL for a whole number */
    const char *usual;        /* NULL for Syncthing's own default */
    const char *when_manual;  /* what `sync: manual` makes of it; or NULL */
};

/* Ends with one that has no name. */
extern const struct syncthing_setting syncthing_settings[];

/* `map` may be NULL. */
bool syncthing_check_settings(const struct yaml *map, struct error *error);
/* NULL if it is left to Syncthing. */
const char *syncthing_setting_value(const struct syncthing_setting *setting,
                                    const struct topology *topology);

extern const struct form syncthing_settings_form;
