/* The scenario that `init` writes for the folder protocol. */
#pragma once

extern const char folder_starter[];
