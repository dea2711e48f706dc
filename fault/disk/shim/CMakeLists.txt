# It is loaded into a program that has base/ too, so it has a hidden copy of what it uses.
file(GLOB sources CONFIGURE_DEPENDS *.c)
set(borrowed base/arena base/array base/buffer base/error base/memory base/table base/system/clock
    base/system/file fault/disk/backlog fault/disk/change fault/disk/undo_log fault/disk/panel)
list(TRANSFORM borrowed REPLACE ".+" "${PROJECT_SOURCE_DIR}/\\0.c")
add_library(shim_borrowed OBJECT ${borrowed})
# Given two commands for one file, clang-tidy runs both, and misjudges va_list in the second.
set_target_properties(shim_borrowed PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
add_library(replibed-disk MODULE ${sources})
foreach(target shim_borrowed replibed-disk)
  target_compile_options(${target} PRIVATE -ffunction-sections -ftls-model=initial-exec)
  set_target_properties(${target} PROPERTIES C_VISIBILITY_PRESET hidden
                        POSITION_INDEPENDENT_CODE ON)
  replibed_warnings(${target})
endforeach()
target_link_options(replibed-disk PRIVATE LINKER:--gc-sections)
target_link_libraries(replibed-disk PRIVATE shim_borrowed Threads::Threads ${CMAKE_DL_LIBS})
set_target_properties(replibed-disk PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
add_dependencies(replibed-node replibed-disk)
