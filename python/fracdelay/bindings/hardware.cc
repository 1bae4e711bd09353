// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include <gnuradio/fracdelay/hardware_resampler.h>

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
                        const std::string& excess, bool is_complex, int max_delay)
{
    const hardware_spec spec{ bandwidth,
                              data_bits,
                              error_db,
                              coefficient_bits,
                              fraction_bits,
                              named<rounding>("rounding", mode, roundings),
                              named<overflow>("overflow", excess, overflows),
                              is_complex,
                              max_delay };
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

//! A cast would let a value that is far too large pass as a small one.
template <class Word>
array_of<Word> as_words(const char* name, const py::object& values, int64_t low,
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

array_of<int32_t> samples_for(const hardware_core& core, const py::object& values)
{
    const int64_t top = int64_t{ 1 } << (core.spec().data_bits - 1);
    auto x = as_words<int32_t>("x", values, -top, top - 1);
    if (x.ndim() != 1 && (x.ndim() != 2 || x.shape(1) != 2))
        throw py::value_error(
            "x has shape {}, but must have (N,) or (N, 2)"_s.format(x.attr("shape")));
    return x;
}

array_of<int64_t> one_for_each(const char* name, const py::object& values, int64_t low,
                               int64_t high, py::ssize_t count)
{
    array_of<int64_t> words = as_words<int64_t>(name, values, low, high);
    if (words.ndim() == 0)
        words = words.attr("repeat")(count);
    if (words.ndim() != 1 || words.size() != count)
        throw py::value_error(
            "{} has shape {}, but must be one number or one for each of the {} samples"_s
                .format(name, words.attr("shape"), count));
    return words;
}

py::array filter(const hardware_core& core, const py::object& values,
                 const py::object& given)
{
    const auto x = samples_for(core, values);
    const py::ssize_t count = x.shape(0);
    std::optional<array_of<int64_t>> fractions;
    if (!given.is_none()) {
        if (core.delay_bits() == 0)
            throw py::value_error(
                "fractions must be None, as a sinc core's fraction is built in");
        fractions = one_for_each("fractions", given, 0,
                                 (int64_t{ 1 } << core.delay_bits()) - 1, count);
    }
    array_of<int32_t> y(std::vector<py::ssize_t>(x.shape(), x.shape() + x.ndim()));
    without_gil([&] {
        core.filter_wide(y.mutable_data(), x.data(),
                         fractions ? fractions->data() : nullptr, count,
                         static_cast<int>(x.ndim()));
    });
    return y.attr("astype")("int64"); // with room for the caller's arithmetic
}

//! Format version 3 pickles a core with one more argument, which said that its error_db
//! was for a cut fraction. The word lengths come too, so that limit is not needed.
hardware_core unpickle_version_3(const py::object& design,
                                 std::optional<double> bandwidth, int data_bits,
                                 std::optional<double> error_db,
                                 std::optional<int> coefficient_bits,
                                 std::optional<int> fraction_bits,
                                 const std::string& mode, const std::string& excess,
                                 bool is_complex, int max_delay, bool was_cut)
{
    return make_core(design, bandwidth, data_bits, was_cut ? std::nullopt : error_db,
                     coefficient_bits, fraction_bits, mode, excess, is_complex,
                     max_delay);
}

py::array convert(const hardware_resampler& converter, const py::object& values,
                  const py::object& given)
{
    const auto x = samples_for(converter.core(), values);
    const int64_t highest =
        (int64_t{ converter.max_step() } << converter.step_bits()) - 1;
    const auto steps = one_for_each("steps", given, 1, highest, x.shape(0));
    const auto channels = static_cast<int>(x.ndim());
    const std::vector<int32_t> y = without_gil(
        [&] { return converter.filter(x.data(), steps.data(), x.shape(0), channels); });
    std::vector<py::ssize_t> shape(x.shape(), x.shape() + channels);
    shape[0] = static_cast<py::ssize_t>(y.size()) / channels;
    return array_of<int32_t>(shape, y.data()).attr("astype")("int64");
}

py::object writer(const std::string& file, const char* function)
{
    return py::module::import(("gnuradio.fracdelay.hdl." + file).c_str()).attr(function);
}

constexpr const char* verilog_doc = "The text of a Verilog-2005 module with AXI-Stream "
                                    "ports. i_high puts I in the high half of tdata.";
constexpr const char* testbench_doc =
    "The text of a testbench that checks the module from verilog() against filter(). "
    "Give both the same arguments.";

void bind_converter(py::module& module)
{
    using converter = hardware_resampler;
    py::class_<converter>(
        module, "hardware_resampler",
        "A rate converter around a Farrow hardware_core, with no anti-alias filter.\n\n"
        "From t = 0, each output is x(t - core.latency), with t rounded to "
        "fraction_bits, and then t += steps[ceil(t)]. A "
        "step is inputs per output: under max_step, in fixed point with step_bits "
        "fractional bits.")
        .def(py::init<hardware_core, int, int>(), "core"_a, "step_bits"_a = 32,
             "max_step"_a = 16)
        .def("step", &converter::step, "in_rate"_a, "out_rate"_a,
             "in_rate / out_rate as the nearest fixed-point step.")
        .def("filter", &convert, "x"_a, "steps"_a,
             "The output after a reset, bit for bit, for integers of shape (N,) or (N, "
             "2).")
        .def(
            "verilog",
            [](const py::object& self, const py::object& name, bool i_high) {
                return writer("module", "verilog")(self, name, i_high);
            },
            "name"_a = "fracdelay_resampler", "i_high"_a = false, verilog_doc)
        .def(
            "testbench",
            [](const py::object& self, const py::object& name, bool i_high) {
                return writer("testbench", "testbench")(self, name, i_high);
            },
            "name"_a = "fracdelay_resampler", "i_high"_a = false, testbench_doc)
        .def_property_readonly("core", &converter::core,
                               "The hardware_core that interpolates.",
                               py::return_value_policy::copy)
        .def_property_readonly("error_db", &converter::error_db,
                               "As the core's error_db, but at any step.")
        .def_property_readonly("step_bits", &converter::step_bits,
                               "The fractional bits of a step.")
        .def_property_readonly("max_step", &converter::max_step,
                               "Every step is under this many inputs per output.")
        .def("__reduce__",
             [](const py::object& self) {
                 return py::make_tuple(py::type::of(self),
                                       py::make_tuple(self.attr("core"),
                                                      self.attr("step_bits"),
                                                      self.attr("max_step")));
             })
        .def("__repr__", [](const py::object& self) {
            return "<hardware_resampler: steps of {} bits under {}, around {!r}>"_s
                .format(self.attr("step_bits"), self.attr("max_step"), self.attr("core"));
        });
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
        .def_readonly("stage", &hardware_node::stage,
                      "Clock cycles from the taps to this result.")
        .def_readonly("part", &hardware_node::part,
                      "Its part of the block diagram, such as 'branch2' or 'chain'.");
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
    py::class_<core>(
        module, "hardware_core",
        "An interpolator or a sinc design in fixed point, as an FPGA runs it.\n\n"
        "y[n] = x(n - latency - fractions[n] / 2**fraction_bits). Given error_db, the "
        "word lengths left as None are the shortest that meet it for any delay. Without "
        "error_db, they keep the output within 2 LSB of the unquantised design's. With a "
        "max_delay, the bits of fractions above fraction_bits are whole samples.")
        .def(py::init(&make_core), "design"_a, "bandwidth"_a = py::none(),
             "data_bits"_a = 16, "error_db"_a = py::none(),
             "coefficient_bits"_a = py::none(), "fraction_bits"_a = py::none(),
             "rounding"_a = "nearest", "overflow"_a = "saturate", "is_complex"_a = false,
             "max_delay"_a = 0)
        .def(py::init(&unpickle_version_3))
        .def("filter", &filter, "x"_a, "fractions"_a = py::none(),
             "The output after a reset, bit for bit, for integers of shape (N,) or (N, "
             "2).")
        .def(
            "verilog",
            [](const py::object& self, const py::object& name, bool i_high, int lanes) {
                return writer("module", "verilog")(self, name, i_high, lanes);
            },
            "name"_a = "fracdelay_core", "i_high"_a = false, "lanes"_a = 1, verilog_doc)
        .def(
            "testbench",
            [](const py::object& self, const py::object& name, bool i_high, int lanes) {
                return writer("testbench", "testbench")(self, name, i_high, lanes);
            },
            "name"_a = "fracdelay_core", "i_high"_a = false, "lanes"_a = 1, testbench_doc)
        .def_property_readonly("nodes", &core::nodes, "The datapath of one real channel.",
                               py::return_value_policy::copy)
        .def_property_readonly(
            "coefficients", &core::coefficients,
            "The quantised coefficients, laid out as by interpolator.coefficients().")
        .def_property_readonly("bandwidth", from_spec<&hardware_spec::bandwidth>,
                               "Where errors are judged, as a fraction of Nyquist.")
        .def_property_readonly("data_bits", from_spec<&hardware_spec::data_bits>,
                               "The word length of the input and the output.")
        .def_property_readonly("is_complex", from_spec<&hardware_spec::is_complex>,
                               "Whether it has two channels.")
        .def_property_readonly(
            "rounding",
            [](const core& self) {
                return roundings[static_cast<int>(self.spec().rounding)];
            },
            "How the output is rounded: 'floor', 'nearest' or 'convergent'.")
        .def_property_readonly(
            "overflow",
            [](const core& self) {
                return overflows[static_cast<int>(self.spec().overflow)];
            },
            "What the output does on overflow: 'saturate' or 'wrap'.")
        .def_property_readonly("coefficient_bits", &core::coefficient_bits,
                               "The coefficients' word length, with the sign.")
        .def_property_readonly("fraction_bits", &core::fraction_bits,
                               "The fraction's word length; 0 for a sinc.")
        .def_property_readonly("max_delay", from_spec<&hardware_spec::max_delay>,
                               "The most whole samples of delay, which are kept in RAM.")
        .def_property_readonly(
            "fixed_fraction", &core::fixed_fraction,
            "A sinc's built-in fraction, in samples; None for a Farrow filter.")
        .def_property_readonly("latency", &core::latency,
                               "The filter's own delay, in whole samples.")
        .def_property_readonly("pipeline", &core::pipeline,
                               "Clock cycles from input to output.")
        .def_property_readonly("multipliers", &core::multipliers,
                               "How many, counting both channels of a complex core.")
        .def_property_readonly("adders", &core::adders,
                               "How many, counting both channels of a complex core.")
        .def_property_readonly("error_db", &core::error_db,
                               "The worst RMS error of a half-scale tone in the band, "
                               "relative to that tone.")
        .def_property_readonly(
            "total_error_db", &core::total_error_db,
            "As error_db, but for any delay, once rounded to fraction_bits.")
        .def_property_readonly("noise_db", &core::noise_db,
                               "The part of error_db that is rounding noise.")
        .def_property_readonly("design", &core::design,
                               "The interpolator or sinc_design, before quantising.",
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
                                    self.attr("overflow"), spec.is_complex,
                                    spec.max_delay));
             })
        .def("__repr__", [](const core& self) {
            return "<hardware_core: {} taps, {} data bits, {} multipliers, error {:.1f} dB>"_s
                .format(self.ntaps(), self.spec().data_bits, self.multipliers(),
                        self.error_db());
        });
    bind_converter(module);
}

} // namespace gr::fracdelay
