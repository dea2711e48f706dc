cmake_minimum_required(VERSION 3.18)
project(replibed VERSION 0.1.0 LANGUAGES C)

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "Build type" FORCE)
endif()
# Assertions guard invariants, so they stay in optimised builds.
set(CMAKE_C_FLAGS_RELWITHDEBINFO "-O2 -g")
set(CMAKE_C_FLAGS_RELEASE "-O2")

option(BUILD_TESTING "Build the tests" ON)
option(REPLIBED_WERROR "Treat warnings in the source as errors" OFF)
set(REPLIBED_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")
if(REPLIBED_SANITIZE)
  # Line numbers are all that their reports need, and it builds much faster so.
  set(CMAKE_C_FLAGS_RELWITHDEBINFO "-O1 -g1")
  add_compile_options(-fsanitize=${REPLIBED_SANITIZE} -fno-sanitize-recover=all
                      -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${REPLIBED_SANITIZE})
  # A process starts a third faster with the runtimes linked in, which Clang does unasked.
  # A library that is loaded into it must then find them there.
  if(CMAKE_C_COMPILER_ID STREQUAL GNU)
    add_link_options(-static-libasan -static-libtsan -static-libubsan -rdynamic)
  endif()
endif()

# Each test is a program, and these linkers take a quarter of the usual one's time.
include(CheckLinkerFlag)
foreach(linker gold mold)
  set(CMAKE_REQUIRED_QUIET ON)
  check_linker_flag(C -fuse-ld=${linker} REPLIBED_HAS_${linker})
  if(REPLIBED_HAS_${linker})
    add_link_options(-fuse-ld=${linker})
    break()
  endif()
endforeach()

add_compile_definitions(_GNU_SOURCE _FILE_OFFSET_BITS=64 REPLIBED_VERSION="${PROJECT_VERSION}")
include_directories(${PROJECT_SOURCE_DIR})
include_directories(SYSTEM ${PROJECT_BINARY_DIR}/generated)

find_package(Threads REQUIRED)
find_package(OpenSSL 3.0 REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(EVENT REQUIRED IMPORTED_TARGET libevent libevent_pthreads)
pkg_check_modules(ISAL REQUIRED IMPORTED_TARGET libisal)
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson)
pkg_check_modules(LMDB REQUIRED IMPORTED_TARGET lmdb)
pkg_check_modules(PROTOBUF_C REQUIRED IMPORTED_TARGET libprotobuf-c)
pkg_check_modules(YAML REQUIRED IMPORTED_TARGET yaml-0.1)

function(replibed_warnings target)
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wconversion -Wshadow
                         -Wmissing-prototypes $<$<BOOL:${REPLIBED_WERROR}>:-Werror>)
endfunction()

# A layer is the C files of one folder, but for main.c, and the layers that it may call.
function(replibed_layer name)
  file(GLOB sources CONFIGURE_DEPENDS *.c)
  list(FILTER sources EXCLUDE REGEX "/main\\.c$")
  add_library(${name} STATIC ${sources})
  target_link_libraries(${name} PUBLIC ${ARGN})
  replibed_warnings(${name})
  set_property(GLOBAL APPEND PROPERTY REPLIBED_LAYERS ${name})
endfunction()

function(replibed_program name)
  add_executable(${name} main.c)
  target_link_libraries(${name} PRIVATE ${ARGN})
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
  replibed_warnings(${name})
endfunction()

add_subdirectory(base)
add_subdirectory(proto)
add_subdirectory(node)
add_subdirectory(fault)
add_subdirectory(harness)
add_subdirectory(packaging)
if(BUILD_TESTING)
  enable_testing()
  add_subdirectory(tests)
endif()
