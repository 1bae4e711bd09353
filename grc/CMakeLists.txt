# SPDX-License-Identifier: GPL-3.0-or-later
# GRC has no includes, so what blocks share stands once in parts/, and is put in wherever a
# definition names it. The results are in the build tree's grc/blocks.
file(GLOB parts CONFIGURE_DEPENDS parts/*.in)
file(GLOB definitions CONFIGURE_DEPENDS *.block.yml.in)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${parts} ${definitions})

foreach(definition ${definitions})
    file(READ ${definition} text)
    foreach(part ${parts})
        get_filename_component(name ${part} NAME_WE)
        if(text MATCHES "\n( *)@${name}@")
            file(READ ${part} lines)
            string(STRIP "${lines}" lines)
            string(REPLACE "\n" "\n${CMAKE_MATCH_1}" lines "${lines}")
            string(REPLACE "@${name}@" "${lines}" text "${text}")
        endif()
    endforeach()

    set(bare "")
    if(definition MATCHES "resampler[^/]*$")
        set(bare " (no anti-alias filter)")
    endif()
    set(filter_label Filter)
    if(definition MATCHES "symbol_sync[^/]*$") # which has a matched filter too
        set(filter_label Interpolator)
    endif()
    string(REPLACE "@filter_label@" "${filter_label}" text "${text}")
    set(filter_hidden none)
    if(definition MATCHES "hardware[^/]*$")
        set(filter_hidden "\${ 'all' if structure == 'sinc' else 'none' }")
    endif()
    string(REPLACE "@filter_hidden@" "${filter_hidden}" text "${text}")
    string(REPLACE "@bare@" "${bare}" text "${text}")

    get_filename_component(name ${definition} NAME_WLE)
    file(WRITE ${CMAKE_CURRENT_BINARY_DIR}/blocks/${name} "${text}")
    install(FILES ${CMAKE_CURRENT_BINARY_DIR}/blocks/${name}
            DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
endforeach()
