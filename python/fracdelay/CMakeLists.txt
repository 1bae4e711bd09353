# SPDX-License-Identifier: GPL-3.0-or-later
find_package(pybind11 REQUIRED)

pybind11_add_module(
    fracdelay_python
    NO_EXTRAS
    bindings/arrays.cc
    bindings/blocks.cc
    bindings/designs.cc
    bindings/module.cc)
target_link_libraries(fracdelay_python PRIVATE gnuradio-fracdelay)
target_compile_definitions(fracdelay_python PRIVATE FRACDELAY_VERSION="${PROJECT_VERSION}")

# The build tree holds an importable copy of the package, as links to the sources.
set(package ${PROJECT_BINARY_DIR}/python/gnuradio/fracdelay)
set_target_properties(fracdelay_python PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package})
file(MAKE_DIRECTORY ${package})
file(GLOB sources CONFIGURE_DEPENDS *.py *.pyi py.typed)
foreach(source ${sources})
    get_filename_component(name ${source} NAME)
    file(CREATE_LINK ${source} ${package}/${name} SYMBOLIC)
endforeach()
set(FRACDELAY_PYTHON_SOURCES ${sources} PARENT_SCOPE)
