# replibed again, but its own copy of the folder core has the bugs of node/core/planted.h. The
# linker prefers these objects to the real core's library.
file(GLOB core CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/node/folder/*.c)
add_executable(replibed-planted ${PROJECT_SOURCE_DIR}/harness/cli/main.c ${core})
target_compile_definitions(replibed-planted PRIVATE REPLIBED_PLANTED)
target_link_libraries(replibed-planted PRIVATE cli)
replibed_warnings(replibed-planted)
