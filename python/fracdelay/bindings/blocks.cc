// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_bindings.h"
#include <gnuradio/fracdelay/aligner.h>
#include <gnuradio/fracdelay/clock_bridge.h>
#include <gnuradio/fracdelay/delay_estimator.h>
#include <gnuradio/fracdelay/farrow_delay.h>
#include <gnuradio/fracdelay/farrow_resampler.h>
#include <gnuradio/fracdelay/hardware_delay.h>
#include <gnuradio/fracdelay/limits.h>
#include <gnuradio/fracdelay/profile_delay.h>
#include <gnuradio/fracdelay/sinc_delay.h>
#include <gnuradio/fracdelay/symbol_sync.h>

namespace gr::fracdelay
{
namespace
{

using namespace py::literals;
using maybe_number = std::optional<double>;
using maybe_bursts = std::optional<bursts>;

template <class Block>
void glide(Block& self, const py::object& delay, const py::object& ramp)
{
    const double goal = number_or_nan(delay);
    const double items = number_or_nan(ramp);
    without_gil([&] { self.set_delay(goal, items); });
}

constexpr const char* glide_doc =
    "Glides to delay, in samples, over the next ramp items; 0 jumps.";
const std::string range_doc =
    "\n\n"
    "y[n] = x(n - delay), in samples; N items in give N items out. The delay stops at "
    "min_delay and max_delay if they are given, and otherwise reaches 2^26 either way. "
    "causal=True removes the look-ahead, and adds latency() to the delay. All nchannels "
    "inputs get the same delay.";

template <class Block>
sync_class<Block> delay_class(py::module& module, const std::string& name,
                              const std::string& summary)
{
    const std::string doc =
        summary +
        " Commands arrive on the message port 'delay', or as stream tags named tag_key.";
    sync_class<Block> result(module, name.c_str(), doc.c_str());
    result
        .def(
            "delay", [](const Block& self) { return self.delay(); }, unlocked(),
            "The delay of the next output item, in samples.")
        .def(
            "min_delay", [](const Block& self) { return self.min_delay(); }, unlocked(),
            "The lower limit if one was given, or else the least delay that the block is "
            "ready for.")
        .def(
            "max_delay", [](const Block& self) { return self.max_delay(); }, unlocked(),
            "The upper limit if one was given, or else the most delay that the block is "
            "ready for.")
        .def(
            "latency", [](const Block& self) { return self.latency(); }, unlocked(),
            "Whole samples added to the delay: 0 unless causal.")
        .def(
            "lookahead", [](const Block& self) { return self.lookahead(); }, unlocked(),
            lookahead_doc);
    return result;
}

template <class Block>
void bind_sinc_delay(py::module& module, const std::string& name)
{
    delay_class<Block>(module, name,
                       "A fixed fractional delay, by a windowed sinc." + range_doc)
        .def(init_unlocked(&Block::make), "delay"_a, "ntaps"_a = 50,
             "window"_a = window::kaiser, "min_delay"_a = py::none(),
             "max_delay"_a = py::none(), "causal"_a = false, "tag_key"_a = "",
             "bursts"_a = py::none(), "nchannels"_a = 1)
        .def("set_delay", forgiving(&Block::set_delay), "delay"_a,
             "Sets the delay, in samples, from the next output item on.");
}

template <class Block>
void bind_farrow_delay(py::module& module, const std::string& name)
{
    const auto make = [](double delay, const maybe_interpolator& design,
                         maybe_number min_delay, maybe_number max_delay, bool causal,
                         const std::string& tag_key, const maybe_bursts& marks,
                         int nchannels) {
        return Block::make(delay, or_default(design), min_delay, max_delay, causal,
                           tag_key, marks, nchannels);
    };
    delay_class<Block>(module, name,
                       "A fractional delay that may change at every item. An optional "
                       "float input, on port nchannels, is added to the delay." +
                           range_doc)
        .def(init_unlocked(+make), "delay"_a, "interpolator"_a = py::none(),
             "min_delay"_a = py::none(), "max_delay"_a = py::none(), "causal"_a = false,
             "tag_key"_a = "", "bursts"_a = py::none(), "nchannels"_a = 1)
        .def("set_delay", glide<Block>, "delay"_a, "ramp"_a = 0, glide_doc);
}

template <class Block>
void bind_hardware_delay(py::module& module, const std::string& name)
{
    delay_class<Block>(module, name,
                       "Delays bit for bit as a hardware_core does, with full scale at "
                       "1. The block is causal: y[n] = x(n - latency() - delay).")
        .def(init_unlocked(&Block::make), "core"_a, "delay"_a, "max_delay"_a = py::none(),
             "tag_key"_a = "")
        .def("set_delay", glide<Block>, "delay"_a, "ramp"_a = 0, glide_doc);
}

template <class Block>
void bind_resampler(py::module& module, const std::string& name)
{
    general_class<Block>(
        module, name.c_str(),
        "y[m] = x(m * in_rate / out_rate), at any ratio from 1/1024 to 1024.\n\n"
        "The error stays under error_db up to bandwidth, and so do tones and images past "
        "stopband. Both are fractions of "
        "the lower Nyquist frequency. A given interpolator is the only filter: there is "
        "then no anti-alias filter. Length tags named length_key are rescaled. The "
        "message port 'rate' takes a new out_rate, or a dict of in_rate, out_rate and "
        "offset. nchannels inputs are resampled in step.")
        .def(init_unlocked(&Block::make), "in_rate"_a, "out_rate"_a, "bandwidth"_a = 0.91,
             "error_db"_a = -80.0, "interpolator"_a = py::none(), "length_key"_a = "",
             "bursts"_a = py::none(), "nchannels"_a = 1, "stopband"_a = 1.0)
        .def("set_in_rate", forgiving(&Block::set_in_rate), "hz"_a,
             "Sets the rate. A rate that would take the ratio outside 1/1024 to 1024 "
             "changes nothing until the other rate is set to suit it.")
        .def("set_out_rate", forgiving(&Block::set_out_rate), "hz"_a,
             "Sets the rate. A rate that would take the ratio outside 1/1024 to 1024 "
             "changes nothing until the other rate is set to suit it.")
        .def("in_rate", &Block::in_rate, unlocked(), "The input rate in force.")
        .def("out_rate", &Block::out_rate, unlocked(), "The output rate in force.");
}

template <class Block>
void bind_clock_bridge(py::module& module, const std::string& name)
{
    general_class<Block>(module, name.c_str(),
                         "Resamples between a source and a sink that each have a clock, "
                         "so that neither underruns nor overruns.\n\n"
                         "With a file on either side, the block is a plain resampler, "
                         "and drops or adds no sample. The message port 'status' sends a "
                         "dict of ppm, latency, slips and locked.")
        .def(init_unlocked(&Block::make), "in_rate"_a, "out_rate"_a, "latency"_a = 0.04,
             "nchannels"_a = 1, "bandwidth"_a = 0.91, "error_db"_a = -80.0,
             "stopband"_a = 1.0)
        .def("ppm", &Block::ppm, unlocked(),
             "How much faster than nominal the source runs, by the sink's clock, in "
             "parts per million; 0 until locked.")
        .def("latency", &Block::latency, unlocked(),
             "Seconds of signal buffered, besides the sink's own buffer.")
        .def("slips", &Block::slips, unlocked(),
             "How many times samples were dropped or padded since the first lock.")
        .def("locked", &Block::locked, unlocked(),
             "Whether the block is tracking both clocks now.");
}

template <class Block>
void bind_profile_delay(py::module& module, const std::string& name)
{
    const auto column = [](const char* what, const array_of<double>& values) {
        if (values.ndim() != 1 || values.size() > limits::profile_rows)
            throw py::value_error(
                "{} has shape {}, but must be one column of at most {} rows"_s.format(
                    what, values.attr("shape"), limits::profile_rows));
        return std::vector<double>(values.data(), values.data() + values.size());
    };
    const auto make = [column](double samp_rate, const array_of<double>& times,
                               const array_of<double>& delays, maybe_number start_time,
                               double carrier_freq, const maybe_interpolator& design) {
        auto when = column("times", times);
        auto how_late = column("delays", delays);
        return block_from([&] {
            return Block::make(samp_rate, std::move(when), std::move(how_late),
                               start_time, carrier_freq, or_default(design));
        });
    };
    sync_class<Block>(
        module, name.c_str(),
        "Delays by a table of times and delays, both in seconds; see read_profile.\n\n"
        "Output n has the time start_time + n / samp_rate, which rx_time tags re-anchor. "
        "If one of the table and the stream is in UNIX time and the other counts from "
        "zero, they start together. "
        "carrier_freq (Hz, complex samples only) multiplies the output by exp(-2j pi "
        "carrier_freq delay).")
        .def(py::init(make), "samp_rate"_a, "times"_a, "delays"_a,
             "start_time"_a = py::none(), "carrier_freq"_a = 0.0,
             "interpolator"_a = py::none())
        .def("delay", &Block::delay, unlocked(),
             "The delay of the next output item, in seconds.")
        .def("lookahead", &Block::lookahead, unlocked(), lookahead_doc);
}

template <class Block>
void bind_symbol_sync(py::module& module, const std::string& name)
{
    const auto make = [](double sps, detector kind, maybe_number loop_bw, double damping,
                         double max_deviation, int osps, double rolloff,
                         const py::object& constellation,
                         const maybe_interpolator& design, const maybe_bursts& marks,
                         const py::object& matched_filter, maybe_number max_latency) {
        const auto points = constellation_points(constellation);
        const pulse_filter filter = to_pulse_filter(matched_filter);
        return block_from([&] {
            return Block::make(sps, kind, loop_bw, damping, max_deviation, osps, rolloff,
                               points, or_default(design), marks, filter, max_latency);
        });
    };
    general_class<Block>(module, name.c_str(),
                         "Recovers symbol timing; sps alone is enough.\n\nOptional "
                         "outputs: the timing error in symbols, and the period in "
                         "samples. Lock changes go out on the message port 'status'.")
        .def(py::init(make), "sps"_a, "detector"_a = detector::feedforward,
             "loop_bw"_a = py::none(), "damping"_a = 1.0, "max_deviation"_a = 0.01,
             "osps"_a = 1, "rolloff"_a = 0.35, "constellation"_a = py::none(),
             "interpolator"_a = py::none(), "bursts"_a = py::none(),
             "matched_filter"_a = py::none(), "max_latency"_a = py::none())
        .def("set_sps", forgiving(&Block::set_sps), "sps"_a,
             "Restarts timing recovery at a new nominal sps, from the next symbol.")
        .def("set_loop_bw", forgiving(&Block::set_loop_bw), "bw"_a,
             "Sets the noise bandwidth times the symbol period, up to 0.2.")
        .def("set_damping", forgiving(&Block::set_damping), "damping"_a,
             "Sets the damping factor, 0.1 to 10. Only the loop detectors use it.")
        .def("damping", &Block::damping, unlocked(), "The loop's damping factor.")
        .def("sps", &Block::sps, unlocked(), "Samples per symbol, as tracked.")
        .def("loop_bw", &Block::loop_bw, unlocked(),
             "Noise bandwidth times symbol period.")
        .def("locked", &Block::locked, unlocked(),
             "Whether a symbol clock has been found.")
        .def("lookahead", &Block::lookahead, unlocked(), lookahead_doc);
}

constexpr const char* locked_doc = "Whether the channel's last estimate was valid.";

template <class Block>
void bind_estimator(py::module& module, const std::string& name)
{
    sync_class<Block>(module, name.c_str(),
                      "Measures each input against input 0, once a window.\n\n"
                      "The message port 'estimate' sends each valid estimate as a dict "
                      "of channel, delay (positive: that channel is later), phase, gain, "
                      "coherence, freq, drift, centre and start; see delay_estimate.")
        .def(init_unlocked(&Block::make), "nchannels"_a = 2, "max_lag"_a = 1024,
             "window"_a = 8192, "max_freq"_a = 0.0)
        .def("locked", &Block::locked, unlocked(), "channel"_a = 1, locked_doc);
}

template <class Block>
void bind_aligner(py::module& module, const std::string& name)
{
    const auto set_frozen = [](Block& self, const py::object& frozen) {
        if (const double number = number_or_nan(frozen); !std::isnan(number))
            without_gil([&] { self.set_frozen(number != 0); });
    };
    sync_class<Block>(
        module, name.c_str(),
        "Matches every channel to channel 0 in delay, and in phase and gain if asked.\n\n"
        "Lock changes go out on the message port 'status'; the port 'freeze' acts as "
        "set_frozen().")
        .def(init_unlocked(&Block::make), "nchannels"_a = 2, "max_lag"_a = 1024,
             "window"_a = 8192, "correct_phase"_a = true, "correct_gain"_a = false,
             "max_freq"_a = 0.0, "bandwidth"_a = 0.8)
        .def("preset", &Block::preset, "channel"_a, "estimate"_a, "start"_a = 0.0,
             unlocked(),
             "Corrects a channel by a delay_estimate until the block has measured that "
             "channel. Index 0 of the estimate is start items after the next output.")
        .def("freq", &Block::freq, unlocked(), "channel"_a = 1,
             "A channel's frequency offset from channel 0, in cycles per sample.")
        .def("set_frozen", set_frozen, "frozen"_a,
             "While frozen, nothing is measured, and the delay and phase corrections go "
             "on at their last rates.")
        .def("frozen", &Block::frozen, unlocked(),
             "Whether measuring is suspended; see set_frozen().")
        .def("locked", &Block::locked, unlocked(), "channel"_a = 1,
             "Whether the channel's last estimate was valid, and showed no jump.")
        .def("delay", &Block::delay, unlocked(), "channel"_a = 1,
             "The delay being removed from a channel, in samples.")
        .def("lookahead", &Block::lookahead, unlocked(), lookahead_doc);
}

template <class T>
void bind_all(py::module& module, const std::string& suffix)
{
    bind_sinc_delay<sinc_delay<T>>(module, "sinc_delay" + suffix);
    bind_farrow_delay<farrow_delay<T>>(module, "farrow_delay" + suffix);
    bind_resampler<farrow_resampler<T>>(module, "farrow_resampler" + suffix);
    bind_clock_bridge<clock_bridge<T>>(module, "clock_bridge" + suffix);
    bind_profile_delay<profile_delay<T>>(module, "profile_delay" + suffix);
    bind_symbol_sync<symbol_sync<T>>(module, "symbol_sync" + suffix);
    bind_estimator<delay_estimator<T>>(module, "delay_estimator" + suffix);
    bind_hardware_delay<hardware_delay<T>>(module, "hardware_delay" + suffix);
    bind_aligner<aligner<T>>(module, "aligner" + suffix);
}

void bind_bursts(py::module& module)
{
    py::class_<bursts>(
        module, "bursts",
        "How tags mark bursts: by length tags if there is a length_key, and otherwise by "
        "start and end tags.\n\n"
        "A block given bursts=... filters each burst separately, and finishes it as soon "
        "as its last item arrives. tails=True lengthens each burst so that none of the "
        "filter's response is cut off, and moves tx_time back by the samples added in "
        "front. Moving tx_time needs samp_rate, the input's rate in Hz.")
        .def(py::init<std::string, std::string, std::string, bool, double>(),
             "length_key"_a = "", "start_key"_a = "tx_sob", "end_key"_a = "tx_eob",
             "tails"_a = false, "samp_rate"_a = 0.0)
        .def_readonly("length_key", &bursts::length_key, "Names the length tags.")
        .def_readonly("start_key", &bursts::start_key, "Names the tag on a first item.")
        .def_readonly("end_key", &bursts::end_key, "Names the tag on a last item.")
        .def_readonly("tails", &bursts::tails, "Whether bursts are lengthened.")
        .def_readonly("samp_rate", &bursts::samp_rate, "Hz; 0 if unknown.")
        .def("__reduce__",
             [](const bursts& b) {
                 return py::make_tuple(py::type::of<bursts>(),
                                       py::make_tuple(b.length_key, b.start_key,
                                                      b.end_key, b.tails, b.samp_rate));
             })
        .def("__repr__", [](const bursts& b) {
            return "bursts({!r}, {!r}, {!r}, tails={}, samp_rate={})"_s.format(
                b.length_key, b.start_key, b.end_key, b.tails, b.samp_rate);
        });
}

} // namespace

void bind_blocks(py::module& module)
{
    bind_bursts(module);
    bind_all<float>(module, "_ff");
    bind_all<gr_complex>(module, "_cc");
}

} // namespace gr::fracdelay
