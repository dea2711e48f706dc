#include "harness/protocols/list.h"

#include "harness/cache/table.h"
#include "harness/chunk/table.h"
#include "harness/folder/table.h"
#include "harness/tools/table.h"

void protocols_register_all(void)
{
    protocol_register(&folder_protocol);
    protocol_register(&chunk_protocol);
    protocol_register(&cache_protocol);
    for (size_t i = 0; i < TOOL_PROTOCOL_COUNT; i++)
        protocol_register(tool_protocols[i]);
}
