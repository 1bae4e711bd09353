// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

PYBIND11_MODULE(fracdelay_python, module)
{
    pybind11::module::import("gnuradio.gr"); // has the blocks' base classes
    module.attr("__version__") = FRACDELAY_VERSION;
    gr::fracdelay::bind_designs(module);
    gr::fracdelay::bind_hardware(module);
    gr::fracdelay::bind_arrays(module);
    gr::fracdelay::bind_symbols(module);
    gr::fracdelay::bind_blocks(module);
    gr::fracdelay::bind_paths(module);
}
