/* The scenario that `init` writes for the chunk protocol. */
#pragma once

extern const char chunk_starter[];
