/* The cache protocol: actors, caches and storages on buses. See docs/cache.md. */
#pragma once

#include "node/core/core.h"

extern const struct core_type cache_core;
