set(assets rsync.yaml syncthing.yaml unison.yaml)
set(header ${PROJECT_BINARY_DIR}/generated/tool_descriptions.h)
set(embed ${PROJECT_SOURCE_DIR}/harness/page/embed.cmake)
add_custom_command(OUTPUT ${header}
                   COMMAND ${CMAKE_COMMAND} "-DASSETS=${assets}" -DHEADER=${header} -P ${embed}
                   DEPENDS ${embed} ${assets}
                   WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR} VERBATIM)
replibed_layer(tool_description scenario)
target_sources(tool_description PRIVATE ${header})
