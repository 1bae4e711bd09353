// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include <gnuradio/fracdelay/limits.h>

PYBIND11_MODULE(fracdelay_python, module)
{
    using namespace gr::fracdelay;
    py::module::import("gnuradio.gr"); // has the blocks' base classes
    py::module native = module.def_submodule("native");
    native.attr("version") = FRACDELAY_VERSION;
    native.attr("searchable_sps") =
        py::make_tuple(limits::least_searched_sps, limits::sps);
    bind_values(native);
    bind_hardware(native);
    bind_arrays(native);
    bind_blocks(native);

    // Pickles up to format version 3 look for their classes in this module.
    module.def("__getattr__", [](const std::string& name) -> py::object {
        if (name.empty() || name[0] == '_')
            throw py::attribute_error(name);
        return py::module::import("gnuradio.fracdelay.old_pickles").attr(name.c_str());
    });
}
