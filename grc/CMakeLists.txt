# SPDX-License-Identifier: GPL-3.0-or-later
# The definitions that GRC reads are in the build tree's grc/blocks.
file(GLOB inputs CONFIGURE_DEPENDS *.py *.block.yml.in parts/*.in)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${inputs})

set(blocks ${CMAKE_CURRENT_BINARY_DIR}/blocks)
set(help ${FRACDELAY_BUILT_PACKAGE}/arguments.json)
execute_process(COMMAND ${PYTHON_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/assemble.py ${blocks} ${help}
                RESULT_VARIABLE failed)
if(failed)
    message(FATAL_ERROR "The GRC definitions could not be assembled")
endif()

file(GLOB definitions ${blocks}/*.block.yml)
install(FILES ${definitions} DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
install(FILES ${help} DESTINATION ${FRACDELAY_PYTHON_DIR}/gnuradio/fracdelay)
