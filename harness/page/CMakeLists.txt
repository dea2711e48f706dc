set(assets page.html live.html page.css page.js)
set(header ${PROJECT_BINARY_DIR}/generated/page_assets.h)
add_custom_command(OUTPUT ${header}
                   COMMAND ${CMAKE_COMMAND} "-DASSETS=${assets}" -DHEADER=${header} -P embed.cmake
                   DEPENDS embed.cmake ${assets}
                   WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR} VERBATIM)
replibed_layer(page base)
target_sources(page PRIVATE ${header})
