// SPDX-License-Identifier: GPL-3.0-or-later
#include "keywords.h"
#include <gnuradio/fracdelay/hardware_resampler.h>

namespace gr::fracdelay
{
namespace
{

hardware_core make_core(const any_design& design, std::optional<double> bandwidth,
                        int data_bits, std::optional<double> error_db,
                        std::optional<int> coefficient_bits,
                        std::optional<int> fraction_bits, rounding mode, overflow excess,
                        bool is_complex, int max_delay)
{
    const hardware_spec spec{ bandwidth,        data_bits,     error_db,
                              coefficient_bits, fraction_bits, mode,
                              excess,           is_complex,    max_delay };
    return std::visit([&](const auto& it) { return hardware_core(it, spec); }, design);
}

//! \p x has the shape (N,) or (N, 2), so its dimensions count its channels.
py::array filter(const hardware_core& core, const array_of<int32_t>& x,
                 const array_of<int64_t>& fractions)
{
    std::vector<int32_t> y(x.size());
    without_gil([&] {
        core.filter(y.data(), x.data(), fractions.data(), x.shape(0),
                    static_cast<int>(x.ndim()));
    });
    return adopt(std::move(y));
}

py::array convert(const hardware_resampler& converter, const array_of<int32_t>& x,
                  const array_of<int64_t>& steps)
{
    return adopt(without_gil([&] {
        return converter.filter(x.data(), steps.data(), x.shape(0),
                                static_cast<int>(x.ndim()));
    }));
}

py::list nodes(const hardware_core& core)
{
    static const char* const operations[] = { "tap",       "fraction", "add",
                                              "subtract",  "negate",   "scale",
                                              "multiply",  "drop",     "bias",
                                              "bias_even", "saturate", "wrap" };
    py::list all;
    for (const hardware_node& it : core.nodes())
        all.append(py::make_tuple(operations[static_cast<int>(it.op)], it.a, it.b,
                                  it.a_shift, it.b_shift, it.constant, it.bits, it.stage,
                                  it.part));
    return all;
}

template <auto field>
auto from_spec(const hardware_core& core)
{
    return core.spec().*field;
}

template <auto field>
py::object name_in_spec(const hardware_core& core)
{
    return py::cast(from_spec<field>(core)).attr("name");
}

} // namespace

void bind_hardware(py::module& module)
{
    py::enum_<rounding>(module, "rounding")
        .value("floor", rounding::floor)
        .value("nearest", rounding::nearest)
        .value("convergent", rounding::convergent);
    py::enum_<overflow>(module, "overflow")
        .value("saturate", overflow::saturate)
        .value("wrap", overflow::wrap);

    using core = hardware_core;
    using spec = hardware_spec;
    py::class_<core>(module, "hardware_core")
        .def(py::init(by_keyword(&make_core)))
        .def("filter", &filter)
        .def("nodes", &nodes)
        .def("_delay_bits", &core::delay_bits)
        .def_property_readonly("bandwidth", from_spec<&spec::bandwidth>)
        .def_property_readonly("data_bits", from_spec<&spec::data_bits>)
        .def_property_readonly("is_complex", from_spec<&spec::is_complex>)
        .def_property_readonly("max_delay", from_spec<&spec::max_delay>)
        .def_property_readonly("rounding", name_in_spec<&spec::rounding>)
        .def_property_readonly("overflow", name_in_spec<&spec::overflow>)
        .def_property_readonly("coefficients", &core::coefficients)
        .def_property_readonly("coefficient_bits", &core::coefficient_bits)
        .def_property_readonly("fraction_bits", &core::fraction_bits)
        .def_property_readonly("fixed_fraction", &core::fixed_fraction)
        .def_property_readonly("latency", &core::latency)
        .def_property_readonly("pipeline", &core::pipeline)
        .def_property_readonly("multipliers", &core::multipliers)
        .def_property_readonly("adders", &core::adders)
        .def_property_readonly("error_db", &core::error_db)
        .def_property_readonly("total_error_db", &core::total_error_db)
        .def_property_readonly("noise_db", &core::noise_db);

    using converter = hardware_resampler;
    py::class_<converter>(module, "hardware_resampler")
        .def(init_by_keyword<converter, core, int, int>())
        .def("step", by_keyword(&converter::step))
        .def("filter", &convert)
        .def_property_readonly("error_db", &converter::error_db)
        .def_property_readonly("step_bits", &converter::step_bits)
        .def_property_readonly("max_step", &converter::max_step);
}

} // namespace gr::fracdelay
