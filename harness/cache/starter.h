/* The scenario that `init` writes for the cache protocol. */
#pragma once

extern const char cache_starter[];
