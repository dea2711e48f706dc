# replibed again, but its own copy of the cores has the bugs of node/core/planted.h. The linker
# prefers these objects to those in the real cores' libraries.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/node/*.c)
foreach(source ${sources})
  file(STRINGS ${source} planted REGEX "PLANTED\\(" LIMIT_COUNT 1)
  if(planted)
    list(APPEND cores ${source})
  endif()
endforeach()
add_executable(replibed-planted ${PROJECT_SOURCE_DIR}/harness/cli/main.c ${cores})
target_compile_definitions(replibed-planted PRIVATE REPLIBED_PLANTED)
target_link_libraries(replibed-planted PRIVATE cli)
replibed_warnings(replibed-planted)
