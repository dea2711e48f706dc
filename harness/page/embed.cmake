# Writes HEADER, in which each file of ASSETS is a C string: page.css becomes page_css.
set(text "#pragma once\n")
foreach(asset ${ASSETS})
  file(READ ${asset} digits HEX)
  string(REGEX REPLACE "(..)" "\\\\x\\1" bytes "${digits}")
  string(MAKE_C_IDENTIFIER ${asset} name)
  string(APPEND text "static const char ${name}[] = \"${bytes}\";\n")
endforeach()
file(WRITE ${HEADER} "${text}")
