file(GLOB sources CONFIGURE_DEPENDS *.c targets/*.c)
list(FILTER sources EXCLUDE REGEX "/(main|fuzz_test)\\.c$")
add_library(fuzz_targets STATIC ${sources})
target_link_libraries(fuzz_targets PUBLIC test_support)

# plain_stream.c stands in for these.
foreach(name tls_stream_handshake tls_stream_receive tls_stream_read tls_stream_write
        holder_of_certificate SSL_export_keying_material dial_start)
  target_link_options(fuzz_targets INTERFACE LINKER:--wrap=${name})
endforeach()

add_executable(fuzz_test fuzz_test.c)
target_link_libraries(fuzz_test PRIVATE fuzz_targets)
add_test(NAME fuzz_test COMMAND fuzz_test)
set_tests_properties(fuzz_test PROPERTIES LABELS unit TIMEOUT 600)

if(REPLIBED_SANITIZE MATCHES fuzzer)
  replibed_program(replibed-fuzz fuzz_targets)
  # gold cannot link the sections that coverage adds.
  target_link_options(replibed-fuzz PRIVATE -fsanitize=fuzzer -fuse-ld=bfd)
  target_compile_definitions(base PRIVATE ARENA_UNSHARED)
else()
  # Only compiled, so that the linter knows it and it cannot fall behind.
  add_library(fuzz_main OBJECT main.c)
  target_link_libraries(fuzz_main PRIVATE fuzz_targets)
endif()
