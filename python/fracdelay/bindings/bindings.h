// SPDX-License-Identifier: GPL-3.0-or-later
// The compiled module only carries calls across. The names, defaults and docstrings that
// users see are in the Python package around it.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace gr::fracdelay
{

namespace py = pybind11;

template <class T>
using array_of = py::array_t<T, py::array::c_style | py::array::forcecast>;

//! Releases the GIL, for a function that may design, filter or wait.
using unlocked = py::call_guard<py::gil_scoped_release>;

//! Releases the GIL for part of a function.
template <class Function>
auto without_gil(Function function)
{
    const py::gil_scoped_release release;
    return function();
}

//! An array that takes over \p values, without a copy.
template <class T>
array_of<T> adopt(std::vector<T> values)
{
    auto* owned = new std::vector<T>(std::move(values));
    const py::capsule owner(owned,
                            [](void* all) { delete static_cast<std::vector<T>*>(all); });
    return array_of<T>(static_cast<py::ssize_t>(owned->size()), owned->data(), owner);
}

void bind_values(py::module& module);
void bind_hardware(py::module& module);
void bind_arrays(py::module& module);
void bind_blocks(py::module& module);

} // namespace gr::fracdelay
