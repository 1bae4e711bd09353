// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include <gnuradio/fracdelay/sinc_design.h>

namespace gr::fracdelay
{
namespace
{

using namespace py::literals;

void bind_sinc(py::module& module)
{
    py::enum_<window>(
        module, "window",
        "The window on a sinc. An argument may give its name as a string.\n\n"
        ">>> it = fracdelay.design_sinc(0.4, window='rectangular')")
        .value("rectangular", window::rectangular, "The truncated sinc, not scaled.")
        .value("kaiser", window::kaiser, "As MATLAB's designFracDelayFIR.");

    py::class_<sinc_design>(module, "sinc_design",
                            "An FIR filter that delays by latency + fraction.")
        .def_readonly("taps", &sinc_design::taps, "Newest sample first.")
        .def_readonly("latency", &sinc_design::latency, "Whole samples.")
        .def_readonly("fraction", &sinc_design::fraction, "Samples, 0 to 1.")
        .def_property_readonly(
            "bandwidth", py::cpp_function(&sinc_design::bandwidth, unlocked()),
            "Fraction of Nyquist with gain within 1% and group delay within 0.01 sample.")
        .def_property_readonly("multiplies", &sinc_design::multiplies,
                               "Multiplies per real sample in hardware.")
        .def(
            "__eq__",
            [](const sinc_design& a, const sinc_design& b) {
                return a.taps == b.taps && a.latency == b.latency &&
                       a.fraction == b.fraction;
            },
            py::is_operator())
        .def("__hash__",
             [](const sinc_design& design) {
                 return py::hash(py::make_tuple(design.latency, design.fraction));
             })
        .def(py::pickle(
            [](const sinc_design& design) {
                return py::make_tuple(design.taps, design.latency, design.fraction);
            },
            [](const py::tuple& t) {
                return sinc_design{ t[0].cast<std::vector<double>>(), t[1].cast<int>(),
                                    t[2].cast<double>() };
            }))
        .def("__repr__", [](const sinc_design& design) {
            return "<sinc_design: {} taps, latency {}, fraction {}>"_s.format(
                design.taps.size(), design.latency, design.fraction);
        });

    module.def("design_sinc", &design_sinc, "fraction"_a, "ntaps"_a = 50,
               "window"_a = window::kaiser, unlocked(),
               "A windowed sinc of 2 to 4096 taps, for a fraction from 0 to 1.");
    module.def(
        "design_sinc_for_bandwidth", &design_sinc_for_bandwidth, "fraction"_a,
        "bandwidth"_a, unlocked(),
        "The shortest Kaiser design that reaches a bandwidth (up to 0.98 of Nyquist).");
}

void bind_interpolator(py::module& module)
{
    py::class_<interpolator>(module, "interpolator",
                             "The coefficients of a Farrow filter. Immutable.")
        .def(py::init<const interpolator::matrix&>(), "matrix"_a,
             "A row per tap, newest sample first; a column per power of the fraction, "
             "highest first.")
        .def_static("lagrange", &interpolator::lagrange, "order"_a = 3,
                    "The polynomial through order + 1 samples; order is 1 to 15.")
        .def_static("parabolic", &interpolator::parabolic, "alpha"_a = 0.5,
                    "The piecewise-parabolic interpolator: four taps, of order 2. alpha "
                    "is 0 (linear) to 1.")
        .def_static("minimax", &interpolator::minimax, "ntaps"_a, "order"_a,
                    "bandwidth"_a, unlocked(),
                    "Close to the least worst-case error for 2 to 512 taps, an order of "
                    "1 to 15, and a bandwidth of up to 0.98 of Nyquist.")
        .def_static("for_spec", &interpolator::for_spec, "bandwidth"_a = 0.8,
                    "error_db"_a = -80.0, unlocked(),
                    "The cheapest design whose error is at most error_db (-120 to below "
                    "0) up to bandwidth (a fraction of Nyquist, up to 0.98).")
        .def("coefficients", &interpolator::coefficients,
             "The matrix, as the constructor takes it.")
        .def("ntaps", &interpolator::ntaps, "Samples that each output reads.")
        .def("order", &interpolator::order, "The highest power of the fraction.")
        .def("latency", &interpolator::latency, "Whole samples of delay at fraction 0.")
        .def("taps", &interpolator::taps, "fraction"_a,
             "The FIR filter at a fraction from 0 to 1.")
        .def("error_db", &interpolator::error_db, "bandwidth"_a, unlocked(),
             "The worst error in dB over all fractions, from DC to bandwidth (a fraction "
             "of Nyquist).")
        .def("multiplies", &interpolator::multiplies,
             "Multiplies per real sample in hardware.")
        .def("__eq__", &interpolator::operator==, py::is_operator())
        .def("__hash__",
             [](const interpolator& design) {
                 return py::hash(py::make_tuple(design.ntaps(),
                                                design.coefficient(0, design.order())));
             })
        .def("__reduce__",
             [](const py::object& self) {
                 return py::make_tuple(py::type::of(self),
                                       py::make_tuple(self.attr("coefficients")()));
             })
        .def("__repr__", [](const interpolator& design) {
            return "<interpolator: {} taps, order {}>"_s.format(design.ntaps(),
                                                                design.order());
        });
}

} // namespace

void bind_designs(py::module& module)
{
    bind_sinc(module);
    bind_interpolator(module);
}

} // namespace gr::fracdelay
