#include "tests/support/shipped.h"

#include "tests/support/test.h"

glob_t shipped_scenarios(void)
{
    glob_t found;
    assert_int_equal(glob(SOURCE_DIR "/fault/scenarios/{,*/}*.yaml", GLOB_BRACE, NULL, &found), 0);
    return found;
}
