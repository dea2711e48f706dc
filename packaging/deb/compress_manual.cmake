# Debian keeps manual pages compressed. CPack runs this on the staged files.
file(GLOB_RECURSE pages ${CPACK_TEMPORARY_DIRECTORY}/*.1)
execute_process(COMMAND gzip -9n ${pages} RESULT_VARIABLE failure)
if(failure)
  message(FATAL_ERROR "Cannot compress the manual pages: ${failure}")
endif()
