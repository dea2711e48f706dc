find_program(PROTOC_C protoc-c REQUIRED)
file(GLOB schemas CONFIGURE_DEPENDS *.proto)
set(output ${PROJECT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${output})
foreach(schema ${schemas})
  get_filename_component(stem ${schema} NAME_WE)
  add_custom_command(
    OUTPUT ${output}/proto/${stem}.pb-c.c ${output}/proto/${stem}.pb-c.h
    COMMAND ${PROTOC_C} --proto_path=${PROJECT_SOURCE_DIR} --c_out=${output} ${schema}
    DEPENDS ${schemas})
  list(APPEND generated ${output}/proto/${stem}.pb-c.c)
endforeach()
add_library(schemas STATIC ${generated})
target_link_libraries(schemas PUBLIC PkgConfig::PROTOBUF_C)

replibed_layer(messages base schemas)
add_subdirectory(net)
