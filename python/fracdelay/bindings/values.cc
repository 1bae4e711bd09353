// SPDX-License-Identifier: GPL-3.0-or-later
#include "keywords.h"
#include <gnuradio/fracdelay/detector.h>

namespace gr::fracdelay
{
namespace
{

void bind_enums(py::module& module)
{
    py::enum_<window>(module, "window", "The window on a sinc.")
        .value("rectangular", window::rectangular, "The truncated sinc, not scaled.")
        .value("kaiser", window::kaiser, "As MATLAB's designFracDelayFIR.");
    py::enum_<detector>(module, "detector", "The timing error detector.")
        .value("feedforward", detector::feedforward)
        .value("gardner", detector::gardner)
        .value("mueller_muller", detector::mueller_muller)
        .value("zero_crossing", detector::zero_crossing)
        .value("early_late", detector::early_late)
        .value("max_likelihood", detector::max_likelihood)
        .value("msk", detector::msk)
        .value("oqpsk", detector::oqpsk);
}

void bind_sinc(py::module& module)
{
    py::class_<sinc_design>(module, "sinc_design")
        .def(py::init<const sinc_design&>())
        .def_readonly("taps", &sinc_design::taps)
        .def_readonly("latency", &sinc_design::latency)
        .def_readonly("fraction", &sinc_design::fraction)
        .def_property_readonly("bandwidth",
                               py::cpp_function(&sinc_design::bandwidth, unlocked()))
        .def_property_readonly("multiplies", &sinc_design::multiplies)
        .def(py::pickle(
            [](const sinc_design& design) {
                return py::make_tuple(design.taps, design.latency, design.fraction);
            },
            [](const py::tuple& t) {
                return sinc_design{ t[0].cast<std::vector<double>>(), t[1].cast<int>(),
                                    t[2].cast<double>() };
            }));
    module.def("design_sinc", by_keyword(&design_sinc));
    module.def("design_sinc_for_bandwidth", by_keyword(&design_sinc_for_bandwidth));
}

void bind_interpolator(py::module& module)
{
    py::class_<interpolator>(module, "interpolator")
        .def(py::init<const interpolator&>())
        .def(init_by_keyword<interpolator, interpolator::matrix>())
        .def_static("lagrange", by_keyword(&interpolator::lagrange))
        .def_static("parabolic", by_keyword(&interpolator::parabolic))
        .def_static("minimax", by_keyword(&interpolator::minimax))
        .def_static("for_spec", by_keyword(&interpolator::for_spec))
        .def("coefficients", &interpolator::coefficients)
        .def("ntaps", &interpolator::ntaps)
        .def("order", &interpolator::order)
        .def("latency", &interpolator::latency)
        .def("taps", by_keyword(&interpolator::taps))
        .def("error_db", by_keyword(&interpolator::error_db))
        .def("multiplies", &interpolator::multiplies);
    module.def("choose_interpolator", by_keyword(&interpolator::choose));
}

void bind_estimate(py::module& module)
{
    py::class_<delay_estimate>(module, "delay_estimate")
        .def(py::init<const delay_estimate&>())
        .def(py::init(by_keyword(&delay_estimate::known)))
        .def_readonly("delay", &delay_estimate::delay)
        .def_readonly("phase", &delay_estimate::phase)
        .def_readonly("gain", &delay_estimate::gain)
        .def_readonly("coherence", &delay_estimate::coherence)
        .def_readonly("valid", &delay_estimate::valid)
        .def_readonly("freq", &delay_estimate::freq)
        .def_readonly("drift", &delay_estimate::drift)
        .def_readonly("centre", &delay_estimate::centre)
        .def_readonly("excess_freq", &delay_estimate::excess_freq)
        .def(py::pickle(
            [](const delay_estimate& e) {
                return py::make_tuple(e.delay, e.phase, e.gain, e.coherence, e.valid,
                                      e.freq, e.drift, e.centre, e.excess_freq);
            },
            [](const py::tuple& t) {
                const auto at = [&](int i) { return t[i].cast<double>(); };
                return delay_estimate{ at(0), at(1), at(2), at(3), t[4].cast<bool>(),
                                       at(5), at(6), at(7), at(8) };
            }));
}

} // namespace

void bind_values(py::module& module)
{
    using std::string;
    using list = std::vector<double>;
    bind_enums(module);
    bind_sinc(module);
    bind_interpolator(module);
    bind_estimate(module);
    py::class_<bursts>(module, "bursts")
        .def(init_by_keyword<bursts, string, string, string, bool, double>())
        .def_readonly("length_key", &bursts::length_key)
        .def_readonly("start_key", &bursts::start_key)
        .def_readonly("end_key", &bursts::end_key)
        .def_readonly("tails", &bursts::tails)
        .def_readonly("samp_rate", &bursts::samp_rate);
    py::class_<multipath>(module, "multipath")
        .def(init_by_keyword<multipath, list, list, double, string, double>())
        .def_readonly("delays", &multipath::delays)
        .def_readonly("powers_db", &multipath::powers_db)
        .def_readonly("k_factor", &multipath::k_factor)
        .def_readonly("spectrum", &multipath::spectrum)
        .def_readonly("los_doppler", &multipath::los_doppler);
    module.def("named_multipath", by_keyword(&multipath::named));
}

} // namespace gr::fracdelay
