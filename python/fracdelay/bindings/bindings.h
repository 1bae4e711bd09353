// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fork_guard.h"
#include <gnuradio/fracdelay/interpolator.h>
#include <gnuradio/fracdelay/pulse_filter.h>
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

//! Releases the GIL: for a method that may design, filter or wait, and touches no
//! Python object.
using unlocked = py::call_guard<py::gil_scoped_release>;

//! Releases the GIL for part of a method.
template <class Function>
auto without_gil(Function function)
{
    const py::gil_scoped_release release;
    return function();
}

//! Makes a block with the GIL released, and holds off fork() meanwhile.
template <class Function>
auto block_from(Function make)
{
    const py::gil_scoped_release release;
    const fork_guard guard;
    return make();
}

//! py::init through block_from(). `unlocked` would not do, since pybind11 has to register
//! the new object with the GIL held.
template <class Result, class... Arguments>
auto init_unlocked(Result (*make)(Arguments...))
{
    return py::init([make](Arguments... arguments) {
        return block_from([&] { return make(arguments...); });
    });
}

//! \p values as a one-dimensional array whose dtype is of one of \p kinds.
py::array checked_array(const char* name, const py::object& values,
                        std::string_view kinds = "biufc");

//! From None, a list of points, or one of gr-digital's constellation objects.
std::vector<std::complex<float>> constellation_points(const py::object& constellation);

//! From None, a bool or taps.
pulse_filter to_pulse_filter(const py::object& matched_filter);

//! An array that takes over \p values, without a copy.
template <class T>
array_of<T> adopt(std::vector<T> values)
{
    auto* owned = new std::vector<T>(std::move(values));
    const py::capsule owner(owned,
                            [](void* all) { delete static_cast<std::vector<T>*>(all); });
    return array_of<T>(static_cast<py::ssize_t>(owned->size()), owned->data(), owner);
}

void bind_symbols(py::module& module);
void bind_designs(py::module& module);
void bind_hardware(py::module& module);
void bind_paths(py::module& module);
void bind_arrays(py::module& module);
void bind_blocks(py::module& module);

} // namespace gr::fracdelay
