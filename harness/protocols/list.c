#include "harness/protocols/list.h"

#include "harness/cache/table.h"
#include "harness/chunk/table.h"
#include "harness/protocols/folder.h"

void protocols_register_all(void)
{
    protocol_register(&folder_protocol);
    protocol_register(&chunk_protocol);
    protocol_register(&cache_protocol);
}
