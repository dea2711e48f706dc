# What `cmake --install` and the Debian package hold. The programs find one another and the shim by
# relative paths, and scenarios their topologies, so the installed tree may be moved.
include(GNUInstallDirs)
add_subdirectory(reference)

set(made ${CMAKE_CURRENT_BINARY_DIR}/made)
string(TIMESTAMP today %Y-%m-%d UTC)
add_custom_command(OUTPUT ${made}/man1/replibed-node.1
                   COMMAND ${CMAKE_COMMAND} -E rm -rf ${made}/man1
                   COMMAND replibed-reference ${made} ${today}
                   DEPENDS replibed-reference
                   COMMENT "Writing the manual pages and the completion" VERBATIM)
# `replibed init` looks for it beside the program, and in ../share/replibed.
set(schema ${PROJECT_BINARY_DIR}/scenario.schema.json)
add_custom_command(OUTPUT ${schema}
                   COMMAND replibed schema > ${schema}.new
                   COMMAND ${CMAKE_COMMAND} -E rename ${schema}.new ${schema}
                   DEPENDS replibed COMMENT "Writing the schema of scenarios" VERBATIM)
# All that is installed, and none of the tests.
add_custom_target(product ALL DEPENDS ${made}/man1/replibed-node.1 ${schema})
add_dependencies(product replibed replibed-node)

install(TARGETS replibed replibed-node)
if(TARGET replibed-disk)
  # Where fault/disk/shimmed_disk.c looks, whatever this system calls its directory of libraries.
  get_filename_component(above_programs ${CMAKE_INSTALL_BINDIR} DIRECTORY)
  string(JOIN / shim_directory ${above_programs} lib/replibed)
  install(TARGETS replibed-disk DESTINATION ${shim_directory})
endif()

set(data ${CMAKE_INSTALL_DATADIR}/replibed)
install(FILES ${schema} DESTINATION ${data})
install(DIRECTORY ../topologies DESTINATION ${data})
set(executable OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ
    WORLD_EXECUTE)
install(DIRECTORY ../fault/scenarios DESTINATION ${data}/fault PATTERN *.sh PERMISSIONS ${executable})
install(FILES ../README.md TYPE DOC)
install(DIRECTORY ../docs TYPE DOC)
install(DIRECTORY ${made}/man1 TYPE MAN)
install(DIRECTORY ${made}/completions DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion)

install(FILES systemd/sysusers.conf DESTINATION lib/sysusers.d RENAME replibed.conf)
configure_file(systemd/install.cmake.in install_units.cmake @ONLY)
install(SCRIPT ${CMAKE_CURRENT_BINARY_DIR}/install_units.cmake)

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "Replibed's maintainers <maintainers@replibed.invalid>" CACHE STRING
    "The Debian package's maintainer")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "testbed for file replication")
set(CPACK_PACKAGE_DESCRIPTION_FILE ${CMAKE_CURRENT_SOURCE_DIR}/deb/description)
set(CPACK_PRE_BUILD_SCRIPTS ${CMAKE_CURRENT_SOURCE_DIR}/deb/finish.cmake)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION net)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "bash-completion, docker.io, rsync, syncthing, unison")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_SOURCE_DIR}/deb/postinst)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
