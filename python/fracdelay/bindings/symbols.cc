// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include <gnuradio/fracdelay/arrays.h>
#include <gnuradio/gr_complex.h>

namespace gr::fracdelay
{

using namespace py::literals;

std::vector<gr_complex> constellation_points(const py::object& constellation)
{
    if (constellation.is_none())
        return {};
    try {
        return (py::hasattr(constellation, "points") ? constellation.attr("points")()
                                                     : constellation)
            .cast<std::vector<gr_complex>>();
    } catch (const py::cast_error&) {
        throw py::value_error(
            "constellation is {:.60}, but must be a list of points or a digital.constellation"_s
                .format(py::repr(constellation)));
    }
}

pulse_filter to_pulse_filter(const py::object& matched_filter)
{
    if (matched_filter.is_none() || py::isinstance<py::bool_>(matched_filter))
        return matched_filter.ptr() == Py_True;
    const array_of<double> taps(checked_array("matched_filter", matched_filter, "iuf"));
    return std::vector<double>(taps.data(), taps.data() + taps.size());
}

namespace
{

py::tuple recover_symbols(const py::object& values, double sps, detector kind,
                          std::optional<double> loop_bw, double damping,
                          double max_deviation, int osps, double rolloff,
                          const py::object& constellation,
                          const maybe_interpolator& design,
                          const py::object& matched_filter,
                          std::optional<double> max_latency)
{
    const py::array x = checked_array("x", values);
    const auto points = constellation_points(constellation);
    const pulse_filter filter = to_pulse_filter(matched_filter);
    const auto run = [&](auto sample) -> py::tuple {
        using T = decltype(sample);
        const array_of<T> input(x);
        arrays::recovered_symbols<T> found;
        {
            const py::gil_scoped_release release;
            found = arrays::recover_symbols(
                input.data(), input.size(), sps, kind, loop_bw, damping, max_deviation,
                osps, rolloff, points, or_default(design), filter, max_latency);
        }
        return py::make_tuple(adopt(std::move(found.symbols)),
                              adopt(std::move(found.times)));
    };
    return x.dtype().kind() == 'c' ? run(gr_complex{}) : run(float{});
}

} // namespace

void bind_symbols(py::module& module)
{
    py::enum_<detector>(
        module, "detector",
        "The timing error detector. An argument may give its name as a string.\n\n"
        ">>> it = fracdelay.symbol_sync_cc(4, 'gardner')")
        .value("feedforward", detector::feedforward)
        .value("gardner", detector::gardner)
        .value("mueller_muller", detector::mueller_muller)
        .value("zero_crossing", detector::zero_crossing)
        .value("early_late", detector::early_late)
        .value("max_likelihood", detector::max_likelihood)
        .value("msk", detector::msk)
        .value("oqpsk", detector::oqpsk);
    module.def("recover_symbols", &recover_symbols, "x"_a, "sps"_a,
               "detector"_a = detector::feedforward, "loop_bw"_a = py::none(),
               "damping"_a = 1.0, "max_deviation"_a = 0.01, "osps"_a = 1,
               "rolloff"_a = 0.35, "constellation"_a = py::none(),
               "interpolator"_a = py::none(), "matched_filter"_a = py::none(),
               "max_latency"_a = py::none(),
               "Runs symbol_sync on the array x, with the same options. Returns "
               "(symbols, times), where the times are in samples of x.");
}

} // namespace gr::fracdelay
