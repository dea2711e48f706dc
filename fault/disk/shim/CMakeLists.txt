# It is loaded into a program that has base/ too, so it has a hidden copy of what it uses.
file(GLOB sources CONFIGURE_DEPENDS *.c)
set(borrowed base/arena base/array base/buffer base/error base/memory base/table base/system/clock
    base/system/file fault/disk/backlog fault/disk/change fault/disk/journal fault/disk/panel)
list(TRANSFORM borrowed REPLACE ".+" "${PROJECT_SOURCE_DIR}/\\0.c")
add_library(replibed-disk MODULE ${sources} ${borrowed})
target_compile_options(replibed-disk PRIVATE -ffunction-sections -ftls-model=initial-exec)
target_link_options(replibed-disk PRIVATE LINKER:--gc-sections)
target_link_libraries(replibed-disk PRIVATE Threads::Threads ${CMAKE_DL_LIBS})
set_target_properties(replibed-disk PROPERTIES C_VISIBILITY_PRESET hidden
                      LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
replibed_warnings(replibed-disk)
add_dependencies(replibed-node replibed-disk)
