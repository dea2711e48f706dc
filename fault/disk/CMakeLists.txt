replibed_layer(disk_fault fault system)
# The shim takes `pwrite` and `pwrite64`, and their like, to be one function.
if(CMAKE_SIZEOF_VOID_P EQUAL 8)
  add_subdirectory(shim)
endif()
