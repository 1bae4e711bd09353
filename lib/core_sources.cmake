# SPDX-License-Identifier: GPL-3.0-or-later
# The folders that know no scheduler, which the cross-compiled tests build too.
set(subjects design simd engine timing alignment channel hardware clocks stream arrays)
list(TRANSFORM subjects REPLACE ".+" "${CMAKE_CURRENT_LIST_DIR}/\\0/*.cc")
file(GLOB FRACDELAY_CORE_SOURCES CONFIGURE_DEPENDS ${subjects})

# Highway includes each of these several times, which a unity build cannot.
set(loops ${FRACDELAY_CORE_SOURCES})
list(FILTER loops INCLUDE REGEX "_loop\\.cc$")
set_source_files_properties(${loops} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
# GCC's ASan takes ten times as long to compile them if it tracks each vector's scope.
if(CMAKE_CXX_FLAGS MATCHES "sanitize=address")
    set_source_files_properties(${loops} PROPERTIES COMPILE_OPTIONS -fno-sanitize-address-use-after-scope)
endif()
