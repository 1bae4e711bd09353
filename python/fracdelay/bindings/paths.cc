// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_bindings.h"
#include <gnuradio/fracdelay/fading_channel.h>
#include <gnuradio/fracdelay/multitap_delay.h>

namespace gr::fracdelay
{
namespace
{

using namespace py::literals;
using maybe_number = std::optional<double>;
using gain_list = std::vector<std::complex<double>>;

//! Like number_or_nan(): a bad value becomes an empty list, which the block warns about.
template <class List>
List list_or_none(const py::object& values)
{
    try {
        return values.cast<List>();
    } catch (const py::cast_error&) {
        return {};
    }
}

template <class Block, class List>
void glide(Block& self, void (Block::*setter)(const List&, double),
           const py::object& values, const py::object& ramp)
{
    const auto goals = list_or_none<List>(values);
    const double items = number_or_nan(ramp);
    without_gil([&] { (self.*setter)(goals, items); });
}

template <class Block>
void bind_multitap(py::module& module, const char* name)
{
    const auto make = [](const std::vector<double>& delays,
                         const std::optional<gain_list>& gains, bool separate,
                         const maybe_interpolator& design, maybe_number min_delay,
                         maybe_number max_delay, const std::optional<bursts>& marks) {
        return Block::make(delays, gains.value_or(gain_list{}), separate,
                           or_default(design), min_delay, max_delay, marks);
    };
    sync_class<Block>(
        module, name,
        "y[n] = the sum of gains[p] * x(n - delays[p]), for up to 256 paths; or with "
        "separate=True, an output for each.\n\n"
        "The message port 'paths' takes a dict of delays, gains, ramp and offset.")
        .def(init_unlocked(+make), "delays"_a, "gains"_a = py::none(),
             "separate"_a = false, "interpolator"_a = py::none(),
             "min_delay"_a = py::none(), "max_delay"_a = py::none(),
             "bursts"_a = py::none())
        .def(
            "set_delays",
            [](Block& self, const py::object& delays, const py::object& ramp) {
                glide(self, &Block::set_delays, delays, ramp);
            },
            "delays"_a, "ramp"_a = 0,
            "Glides to a delay for each path over the next ramp items; 0 jumps.")
        .def(
            "set_gains",
            [](Block& self, const py::object& gains, const py::object& ramp) {
                glide(self, &Block::set_gains, gains, ramp);
            },
            "gains"_a, "ramp"_a = 0,
            "Glides to a gain for each path over the next ramp items; 0 jumps.")
        .def("delays", &Block::delays, unlocked(),
             "Each path's delay in samples, as commanded for the next output.")
        .def("gains", &Block::gains, unlocked(),
             "Each path's gain, as commanded for the next output.")
        .def("lookahead", &Block::lookahead, unlocked(), lookahead_doc);
}

void bind_multipath(py::module& module)
{
    py::class_<multipath>(
        module, "multipath",
        "A fading channel's paths: delays in seconds, and powers in dB.\n\n"
        "k_factor is the first path's Rician K factor: linear, and 0 for Rayleigh "
        "fading. spectrum is 'jakes' or 'gaussian'.")
        .def(py::init<std::vector<double>, std::vector<double>, double,
                      const std::string&>(),
             "delays"_a, "powers_db"_a, "k_factor"_a = 0.0, "spectrum"_a = "jakes")
        .def_readonly("delays", &multipath::delays, "Seconds.")
        .def_readonly("powers_db", &multipath::powers_db,
                      "Each path's power, before scaling to a total power of 1.")
        .def_readonly("k_factor", &multipath::k_factor,
                      "The first path's Rician K factor; linear, not in dB.")
        .def_readonly("spectrum", &multipath::spectrum,
                      "The Doppler spectrum: 'jakes' or 'gaussian'.")
        .def("__reduce__",
             [](const multipath& it) {
                 return py::make_tuple(
                     py::type::of<multipath>(),
                     py::make_tuple(it.delays, it.powers_db, it.k_factor, it.spectrum));
             })
        .def("__repr__", [](const multipath& it) {
            return "multipath({}, {}, k_factor={}, spectrum={!r})"_s.format(
                it.delays, it.powers_db, it.k_factor, it.spectrum);
        });
}

fading_channel_cc::sptr make_channel(double samp_rate, const py::object& profile,
                                     maybe_number doppler, maybe_number delay_spread,
                                     int64_t seed, const maybe_interpolator& design,
                                     const std::optional<bursts>& marks)
{
    const bool is_named = py::isinstance<py::str>(profile);
    if (!is_named && !py::isinstance<multipath>(profile))
        throw py::value_error(
            "profile is {:.60}, but must be a name or a multipath"_s.format(
                py::repr(profile)));
    if (!is_named && delay_spread)
        throw py::value_error(
            "delay_spread is {}, but must be left out, as a multipath has its own delays"_s
                .format(*delay_spread));
    const multipath paths =
        is_named ? multipath::named(profile.cast<std::string>(), delay_spread)
                 : profile.cast<multipath>();
    return block_from([&] {
        return fading_channel_cc::make(samp_rate, paths, doppler, seed,
                                       or_default(design), marks);
    });
}

py::array gains_at(const fading_channel_cc& block, const py::object& given)
{
    const bool is_count =
        py::array::ensure(given) && py::array::ensure(given).ndim() == 0;
    const py::object listed =
        is_count ? py::module::import("numpy").attr("arange")(given) : given;
    const array_of<int64_t> items(
        checked_array("items", listed, py::len(listed) ? "iu" : "iuf"));
    auto gains = adopt(without_gil([&] {
        return block.gains({ items.data(), items.data() + items.size() });
    }));
    return gains.reshape(
        { items.size(), static_cast<py::ssize_t>(block.delays().size()) });
}

} // namespace

void bind_paths(py::module& module)
{
    bind_multitap<multitap_delay_ff>(module, "multitap_delay_ff");
    bind_multitap<multitap_delay_cc>(module, "multitap_delay_cc");
    bind_multipath(module);
    using Block = fading_channel_cc;
    sync_class<Block>(
        module, "fading_channel_cc",
        "A fading multipath channel of unit mean power.\n\n"
        "profile is a multipath or a name, such as EVA, TDLC300, TDL-A or "
        "HF-mid-moderate. doppler is in Hz: the largest shift, or twice a Gaussian "
        "spectrum's sigma. delay_spread scales TDL-A, TDL-B and TDL-C, in seconds.")
        .def(py::init(&make_channel), "samp_rate"_a, "profile"_a,
             "doppler"_a = py::none(), "delay_spread"_a = py::none(), "seed"_a = 0,
             "interpolator"_a = py::none(), "bursts"_a = py::none())
        .def(
            "delays",
            [](const Block& self) {
                return adopt(without_gil([&] { return self.delays(); }));
            },
            "Each path's delay, in samples.")
        .def("gains", &gains_at, "items"_a,
             "The gains that the block applies, of shape (items, paths). items is an "
             "array of item numbers, or a count N, for items 0 to N - 1.")
        .def("set_doppler", forgiving(&Block::set_doppler), "hz"_a,
             "Changes the fading rate with no jump in the gains; 0 to samp_rate / 10.")
        .def("set_k_factor", forgiving(&Block::set_k_factor), "k"_a,
             "Sets the first path's Rician K factor: linear, 0 to 1e12. Its mean power "
             "is kept.")
        .def("doppler", &Block::doppler, unlocked(), "The Doppler in force, in Hz.")
        .def("lookahead", &Block::lookahead, unlocked(), lookahead_doc);
}

} // namespace gr::fracdelay
