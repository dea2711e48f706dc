/* The scenarios that `init` writes for other tools. */
#pragma once

extern const char syncthing_starter[], unison_starter[], rsync_starter[], command_starter[];
