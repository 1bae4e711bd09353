// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include <gnuradio/fracdelay/hardware_core.h>

namespace gr::fracdelay
{
namespace
{

using namespace py::literals;

const std::vector<std::string> roundings{ "floor", "nearest", "convergent" };
const std::vector<std::string> overflows{ "saturate", "wrap" };

template <class Enum>
Enum named(const char* what, const std::string& name,
           const std::vector<std::string>& names)
{
    const auto found = std::find(names.begin(), names.end(), name);
    if (found == names.end())
        throw py::value_error(
            "{} is {!r}, but must be one of {}"_s.format(what, name, names));
    return static_cast<Enum>(found - names.begin());
}

hardware_core make_core(const py::object& design, std::optional<double> bandwidth,
                        int data_bits, std::optional<double> error_db,
                        std::optional<int> coefficient_bits,
                        std::optional<int> fraction_bits, const std::string& mode,
                        const std::string& excess, bool is_complex)
{
    const hardware_spec spec{ bandwidth,
                              data_bits,
                              error_db,
                              coefficient_bits,
                              fraction_bits,
                              named<rounding>("rounding", mode, roundings),
                              named<overflow>("overflow", excess, overflows),
                              is_complex };
    const auto build = [&](const auto& filter) {
        return without_gil([&] { return hardware_core(filter, spec); });
    };
    if (py::isinstance<interpolator>(design))
        return build(design.cast<interpolator>());
    if (py::isinstance<sinc_design>(design))
        return build(design.cast<sinc_design>());
    throw py::type_error(
        "design is {:.60}, but must be an interpolator or a sinc_design"_s.format(
            py::repr(design)));
}

//! A cast to 32 bits would let a value that is far too large pass as a small one.
array_of<int32_t> as_words(const char* name, const py::object& values, int64_t low,
                           int64_t high)
{
    const py::array array = py::array::ensure(values);
    if (!array ||
        (array.size() > 0 && array.dtype().kind() != 'i' && array.dtype().kind() != 'u'))
        throw py::value_error(
            "{} is {:.60}, but must hold integers"_s.format(name, py::repr(values)));
    if (array.size() == 0)
        return array;
    for (const char* extreme : { "min", "max" })
        if (const py::int_ value = array.attr(extreme)();
            value < py::int_(low) || value > py::int_(high))
            throw py::value_error("{} holds {}, but must be from {} to {}"_s.format(
                name, value, low, high));
    return array;
}

py::array filter(const hardware_core& core, const py::object& values,
                 const py::object& given)
{
    const int64_t top = int64_t{ 1 } << (core.spec().data_bits - 1);
    const auto x = as_words("x", values, -top, top - 1);
    if (x.ndim() != 1 && (x.ndim() != 2 || x.shape(1) != 2))
        throw py::value_error(
            "x has shape {}, but must have (N,) or (N, 2)"_s.format(x.attr("shape")));
    const py::ssize_t count = x.shape(0);
    std::optional<array_of<int32_t>> fractions;
    if (!given.is_none()) {
        if (core.fixed_fraction())
            throw py::value_error(
                "fractions must be None, as a sinc core's fraction is built in");
        fractions = as_words("fractions", given, 0, (1 << core.fraction_bits()) - 1);
        if (fractions->ndim() == 0)
            fractions = fractions->attr("repeat")(count);
        if (fractions->ndim() != 1 || fractions->size() != count)
            throw py::value_error(
                "fractions has shape {}, but must be one number or one for each of the {} samples"_s
                    .format(fractions->attr("shape"), count));
    }
    array_of<int32_t> y(std::vector<py::ssize_t>(x.shape(), x.shape() + x.ndim()));
    without_gil([&] {
        core.filter(y.mutable_data(), x.data(), fractions ? fractions->data() : nullptr,
                    count, static_cast<int>(x.ndim()));
    });
    return y.attr("astype")("int64"); // with room for the caller's arithmetic
}

void bind_node(py::module& module)
{
    static const char* const operations[] = { "tap",       "fraction", "add",
                                              "subtract",  "negate",   "scale",
                                              "multiply",  "drop",     "bias",
                                              "bias_even", "saturate", "wrap" };
    py::class_<hardware_node>(module, "hardware_node",
                              "One operation of a core's datapath; see hardware_node.h.")
        .def_property_readonly(
            "op",
            [](const hardware_node& node) {
                return operations[static_cast<int>(node.op)];
            },
            "Its name, such as 'add'.")
        .def_readonly("a", &hardware_node::a, "The index of its first operand, or -1.")
        .def_readonly("b", &hardware_node::b, "The index of its second operand, or -1.")
        .def_readonly("a_shift", &hardware_node::a_shift, "Bits by which a moves left.")
        .def_readonly("b_shift", &hardware_node::b_shift, "Bits by which b moves left.")
        .def_readonly("constant", &hardware_node::constant,
                      "A tap's age, a factor, or the bits to drop.")
        .def_readonly("bits", &hardware_node::bits, "Its width, with the sign.")
        .def_readonly("stage", &hardware_node::stage, "Clocks after the taps.")
        .def_readonly("part", &hardware_node::part, "Of the block diagram.");
}

template <auto field>
auto from_spec(const hardware_core& core)
{
    return core.spec().*field;
}

} // namespace

void bind_hardware(py::module& module)
{
    bind_node(module);
    using core = hardware_core;
    const auto writer = [](const char* name) {
        return py::module::import(
                   "gnuradio.fracdelay.{}"_s.format(name).cast<std::string>().c_str())
            .attr(name);
    };
    py::class_<core>(
        module, "hardware_core",
        "An interpolator or a sinc design in fixed point, as an FPGA runs it.\n\n"
        "y[n] = x(n - latency - fractions[n] / 2**fraction_bits). Given error_db, the "
        "word lengths left as None are the shortest that meet it for any delay. "
        "Otherwise the output is within 2 LSB of the unquantised design's.")
        .def(py::init(&make_core), "design"_a, "bandwidth"_a = py::none(),
             "data_bits"_a = 16, "error_db"_a = py::none(),
             "coefficient_bits"_a = py::none(), "fraction_bits"_a = py::none(),
             "rounding"_a = "nearest", "overflow"_a = "saturate", "is_complex"_a = false)
        .def("filter", &filter, "x"_a, "fractions"_a = py::none(),
             "The output after a reset, bit for bit, for integers of shape (N,) or (N, "
             "2).")
        .def(
            "verilog",
            [writer](const py::object& self, const py::object& name, bool i_high) {
                return writer("verilog")(self, name, i_high);
            },
            "name"_a = "fracdelay_core", "i_high"_a = false,
            "The text of a Verilog-2005 module with AXI-Stream ports.")
        .def(
            "testbench",
            [writer](const py::object& self, const py::object& name, bool i_high) {
                return writer("testbench")(self, name, i_high);
            },
            "name"_a = "fracdelay_core", "i_high"_a = false,
            "The text of a testbench that checks that module against the model.")
        .def_property_readonly("nodes", &core::nodes, "The datapath of one real channel.",
                               py::return_value_policy::copy)
        .def_property_readonly("coefficients", &core::coefficients,
                               "The matrix that the integers amount to.")
        .def_property_readonly("bandwidth", from_spec<&hardware_spec::bandwidth>,
                               "Where errors are judged, as a fraction of Nyquist.")
        .def_property_readonly("data_bits", from_spec<&hardware_spec::data_bits>,
                               "In and out.")
        .def_property_readonly("is_complex", from_spec<&hardware_spec::is_complex>,
                               "Whether it has two channels.")
        .def_property_readonly(
            "rounding",
            [](const core& self) {
                return roundings[static_cast<int>(self.spec().rounding)];
            },
            "Of the output.")
        .def_property_readonly(
            "overflow",
            [](const core& self) {
                return overflows[static_cast<int>(self.spec().overflow)];
            },
            "Of the output.")
        .def_property_readonly("coefficient_bits", &core::coefficient_bits,
                               "With the sign.")
        .def_property_readonly("fraction_bits", &core::fraction_bits, "0 for a sinc.")
        .def_property_readonly("fixed_fraction", &core::fixed_fraction,
                               "A sinc's, in samples; else None.")
        .def_property_readonly("latency", &core::latency, "Whole samples.")
        .def_property_readonly("pipeline", &core::pipeline,
                               "Clocks from input to output.")
        .def_property_readonly("multipliers", &core::multipliers,
                               "With both channels if complex.")
        .def_property_readonly("adders", &core::adders, "With both channels if complex.")
        .def_property_readonly(
            "error_db", &core::error_db,
            "The worst RMS error of a half-scale tone in the band, relative to it.")
        .def_property_readonly("total_error_db", &core::total_error_db,
                               "The same for a delay between two fractions.")
        .def_property_readonly("noise_db", &core::noise_db,
                               "The part of those that is rounding.")
        .def_property_readonly("design", &core::design, "The one that it was made from.",
                               py::return_value_policy::copy)
        .def("__reduce__",
             [](const py::object& self) {
                 const hardware_spec& spec = self.cast<const core&>().spec();
                 return py::make_tuple(
                     py::type::of(self),
                     py::make_tuple(self.attr("design"),
                                    *spec.bandwidth > 0 ? spec.bandwidth : std::nullopt,
                                    spec.data_bits, spec.error_db, spec.coefficient_bits,
                                    spec.fraction_bits, self.attr("rounding"),
                                    self.attr("overflow"), spec.is_complex));
             })
        .def("__repr__", [](const core& self) {
            return "<hardware_core: {} taps, {} data bits, {} multipliers, error {:.1f} dB>"_s
                .format(self.ntaps(), self.spec().data_bits, self.multipliers(),
                        self.error_db());
        });
}

} // namespace gr::fracdelay
