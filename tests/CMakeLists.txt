pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)

file(GLOB support CONFIGURE_DEPENDS support/*.c)
get_property(layers GLOBAL PROPERTY REPLIBED_LAYERS)
add_library(test_support STATIC ${support})
target_link_libraries(test_support PUBLIC ${layers} PkgConfig::CMOCKA PkgConfig::JANSSON)
target_compile_definitions(test_support PUBLIC SOURCE_DIR="${PROJECT_SOURCE_DIR}"
                           BINARY_DIR="${PROJECT_BINARY_DIR}")
target_link_options(test_support INTERFACE LINKER:--undefined=test_register_protocols)
target_compile_options(test_support PUBLIC -Wall -Wextra -Wno-unused-parameter
                       -Wno-missing-field-initializers)

# For layers_test: each layer's folder, its name, and what it links.
foreach(layer ${layers})
  get_target_property(folder ${layer} SOURCE_DIR)
  get_target_property(links ${layer} LINK_LIBRARIES)
  file(RELATIVE_PATH folder ${PROJECT_SOURCE_DIR} ${folder})
  list(JOIN links " " links)
  string(APPEND layer_table "${folder} ${layer} ${links}\n")
endforeach()
file(WRITE ${PROJECT_BINARY_DIR}/layers.txt "${layer_table}")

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

add_dependencies(install_test product)

pkg_check_modules(CMARK REQUIRED IMPORTED_TARGET libcmark)
file(GLOB manual_readers CONFIGURE_DEPENDS e2e/manual/*.c)
target_sources(manual_test PRIVATE ${manual_readers})
target_link_libraries(manual_test PRIVATE PkgConfig::CMARK)

# These run on an image of the present source, and are skipped where no engine answers. The image
# has no sanitizers, so a build that has them leaves these out.
set(build_image ${PROJECT_SOURCE_DIR}/docker/build-image.sh)
set(images docker_image)
add_test(NAME docker_image COMMAND ${build_image} ${PROJECT_BINARY_DIR})
option(REPLIBED_TEST_DOCKERFILE "Test an image that the Dockerfile compiles anew" OFF)
if(REPLIBED_TEST_DOCKERFILE)
  list(APPEND images dockerfile)
  add_test(NAME dockerfile COMMAND ${build_image})
  set_tests_properties(dockerfile PROPERTIES DEPENDS docker_image)
endif()
set_tests_properties(${images} PROPERTIES FIXTURES_SETUP image)
set_tests_properties(docker_test PROPERTIES FIXTURES_REQUIRED image)
add_test(NAME deb COMMAND ${PROJECT_SOURCE_DIR}/packaging/deb/test.sh ${PROJECT_BINARY_DIR})
# Both would make the base image.
set_tests_properties(deb PROPERTIES DEPENDS docker_image)
set(in_containers ${images} docker_test deb)
set_tests_properties(${in_containers} PROPERTIES LABELS docker TIMEOUT 1800 COST 1000
                     ENVIRONMENT REPLIBED_IMAGE=replibed-test SKIP_RETURN_CODE 77)
if(REPLIBED_SANITIZE)
  set_tests_properties(${in_containers} PROPERTIES DISABLED ON)
endif()

# The longest start first, so that no core is idle at the end.
set_tests_properties(planted_test scenarios_test shim_test tools_run_test PROPERTIES COST 100)
set_tests_properties(browser_test cache_run_test client_test explore_test hosts_test install_test
                     manual_test real_folder_test stress_test PROPERTIES COST 10)

# These need a tool that may not be there.
set_tests_properties(browser_test promtool_test tools_run_test PROPERTIES SKIP_RETURN_CODE 77)

add_subdirectory(bench)
add_subdirectory(fuzz)
# Sanitizers would learn nothing from these. They run the code of other tests again: for longer, from
# another directory, or beside a browser.
if(REPLIBED_SANITIZE)
  set_tests_properties(planted_test explore_test install_test manual_test browser_test
                       PROPERTIES DISABLED ON)
else()
  add_subdirectory(planted)
endif()
