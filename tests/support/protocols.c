/* Every test program knows the protocols, as `replibed` does. tests/CMakeLists.txt links this in.
 */
#include "harness/protocols/list.h"

__attribute__((constructor)) void test_register_protocols(void);

void test_register_protocols(void)
{
    protocols_register_all();
}
