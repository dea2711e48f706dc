# CPack runs this on the staged files.
function(run)
  execute_process(COMMAND ${ARGN} RESULT_VARIABLE failure)
  if(failure)
    message(FATAL_ERROR "${ARGV0} failed: ${failure}")
  endif()
endfunction()

# Debian keeps manual pages compressed.
file(GLOB_RECURSE pages ${CPACK_TEMPORARY_DIRECTORY}/*.1)
run(gzip -9n ${pages})
# The umask of whoever makes the package must not reach those who install it.
run(chmod -R u+w,go=rX ${CPACK_TEMPORARY_DIRECTORY})
