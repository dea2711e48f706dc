pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)

file(GLOB support CONFIGURE_DEPENDS support/*.c)
get_property(layers GLOBAL PROPERTY REPLIBED_LAYERS)
add_library(test_support STATIC ${support})
target_link_libraries(test_support PUBLIC ${layers} PkgConfig::CMOCKA PkgConfig::JANSSON)
target_compile_definitions(test_support PUBLIC SOURCE_DIR="${PROJECT_SOURCE_DIR}"
                           BINARY_DIR="${PROJECT_BINARY_DIR}")
target_compile_options(test_support PUBLIC -Wall -Wextra -Wno-unused-parameter
                       -Wno-missing-field-initializers)

# Each NAME_test.c is one cmocka program, labelled with its folder.
foreach(kind unit e2e)
  file(GLOB programs CONFIGURE_DEPENDS ${kind}/*_test.c)
  foreach(program ${programs})
    get_filename_component(name ${program} NAME_WE)
    add_executable(${name} ${program})
    target_link_libraries(${name} PRIVATE test_support)
    add_test(NAME ${name} COMMAND ${name})
    set_tests_properties(${name} PROPERTIES LABELS ${kind} TIMEOUT 600)
  endforeach()
endforeach()

add_subdirectory(bench)
add_subdirectory(planted)
