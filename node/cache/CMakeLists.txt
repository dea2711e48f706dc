replibed_layer(cache base core messages store)

# Each file in policies/ is a policy of that name, so a new one needs no list.
file(GLOB actors CONFIGURE_DEPENDS actor/*.c)
file(GLOB policies CONFIGURE_DEPENDS policies/*.c)
target_sources(cache PRIVATE ${actors} ${policies})
foreach(policy ${policies})
  get_filename_component(name ${policy} NAME_WE)
  string(APPEND rows " ROW(${name})")
endforeach()
file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/generated/node/cache/policy_list.h
     CONTENT "#define EACH_POLICY(ROW)${rows}\n")
