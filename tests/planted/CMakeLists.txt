# replibed again, but its own copy of the cores has the bugs of node/core/planted.h. The linker
# prefers these objects to those in the real cores' libraries.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/node/*.c)
foreach(source ${sources})
  file(STRINGS ${source} planted REGEX "PLANTED\\(" LIMIT_COUNT 1)
  if(planted)
    list(APPEND cores ${source})
  endif()
endforeach()
add_library(planted_cores OBJECT ${cores})
target_compile_definitions(planted_cores PRIVATE REPLIBED_PLANTED)
target_link_libraries(planted_cores PRIVATE protocols)
replibed_warnings(planted_cores)

add_executable(replibed-planted ${PROJECT_SOURCE_DIR}/harness/cli/main.c)
target_link_libraries(replibed-planted PRIVATE planted_cores cli)
replibed_warnings(replibed-planted)

# For --mode live, it finds this node beside itself, and the disk shim beside that.
add_executable(replibed-planted-node ${PROJECT_SOURCE_DIR}/node/daemon/main.c)
set_target_properties(replibed-planted-node PROPERTIES OUTPUT_NAME replibed-node)
target_link_libraries(replibed-planted-node PRIVATE planted_cores daemon)
add_dependencies(replibed-planted replibed-planted-node replibed-node)
file(CREATE_LINK ${PROJECT_BINARY_DIR}/libreplibed-disk.so
     ${CMAKE_CURRENT_BINARY_DIR}/libreplibed-disk.so SYMBOLIC)
