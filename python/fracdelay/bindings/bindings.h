// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fracdelay/interpolator.h>
#include <optional>
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace gr::fracdelay
{

namespace py = pybind11;

template <class T>
using array_of = py::array_t<T, py::array::c_style | py::array::forcecast>;

//! None in Python means the default, which is then designed on first use, not on import.
using maybe_interpolator = std::optional<interpolator>;

inline interpolator or_default(const maybe_interpolator& design)
{
    return design ? *design : interpolator::for_spec();
}

void bind_designs(py::module& module);
void bind_arrays(py::module& module);
void bind_blocks(py::module& module);

} // namespace gr::fracdelay
