file(GLOB cases CONFIGURE_DEPENDS *.c)
list(FILTER cases EXCLUDE REGEX "/main\\.c$")
replibed_program(replibed-bench test_support)
target_sources(replibed-bench PRIVATE ${cases})
