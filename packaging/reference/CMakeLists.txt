set(header ${PROJECT_BINARY_DIR}/generated/completion_script.h)
set(embed ${PROJECT_SOURCE_DIR}/harness/page/embed.cmake)
add_custom_command(OUTPUT ${header}
                   COMMAND ${CMAKE_COMMAND} -DASSETS=complete.sh -DHEADER=${header} -P ${embed}
                   DEPENDS ${embed} complete.sh
                   WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR} VERBATIM)
add_executable(replibed-reference main.c completion.c manual.c roff.c ${header})
target_link_libraries(replibed-reference PRIVATE cli daemon)
replibed_warnings(replibed-reference)
