// SPDX-License-Identifier: GPL-3.0-or-later
#include "fork_guard.h"
#include "keywords.h"
#include <gnuradio/fracdelay/aligner.h>
#include <gnuradio/fracdelay/beamformer.h>
#include <gnuradio/fracdelay/clock_bridge.h>
#include <gnuradio/fracdelay/delay_estimator.h>
#include <gnuradio/fracdelay/fading_channel.h>
#include <gnuradio/fracdelay/farrow_delay.h>
#include <gnuradio/fracdelay/farrow_resampler.h>
#include <gnuradio/fracdelay/hardware_delay.h>
#include <gnuradio/fracdelay/multitap_delay.h>
#include <gnuradio/fracdelay/profile_delay.h>
#include <gnuradio/fracdelay/sinc_delay.h>
#include <gnuradio/fracdelay/symbol_sync.h>
#include <gnuradio/logger.h>

namespace gr::fracdelay
{
namespace
{

template <class Result, class... Parameters>
auto init_block(Result (*make)(Parameters...))
{
    return py::init([make](const py::kwargs& given) {
        auto values = values_of<Parameters...>(given);
        const py::gil_scoped_release release;
        const fork_guard guard;
        return std::apply(make, std::move(values));
    });
}

//! An exception from a setter would abort a Qt program. So a value of the wrong type is
//! treated as the block treats any impossible one.
template <class Block, class... Parameters>
auto setter(void (Block::*method)(Parameters...))
{
    return [set = by_keyword(method)](Block& self, const py::kwargs& given) {
        try {
            set(self, given);
        } catch (const py::type_error& refusal) {
            logger(self.name()).warn("ignored a setting: {}", refusal.what());
        }
    };
}

template <class Block, class... Bases>
auto block_class(py::module& module, const std::string& name)
{
    return py::class_<Block, Bases..., block, basic_block, std::shared_ptr<Block>>(
               module, name.c_str())
        .def(init_block(&Block::make));
}

template <class Block>
void bind_delay(py::module& module, const std::string& name)
{
    const auto getter = [](auto method) {
        return [method](const Block& self) { return (self.*method)(); };
    };
    block_class<Block, sync_block>(module, name)
        .def("set_delay", setter(&Block::set_delay))
        .def("delay", getter(&Block::delay), unlocked())
        .def("min_delay", getter(&Block::min_delay), unlocked())
        .def("max_delay", getter(&Block::max_delay), unlocked())
        .def("latency", getter(&Block::latency), unlocked())
        .def("lookahead", getter(&Block::lookahead), unlocked());
}

template <class T>
void bind_all(py::module& module, const std::string& suffix)
{
    bind_delay<sinc_delay<T>>(module, "sinc_delay" + suffix);
    bind_delay<farrow_delay<T>>(module, "farrow_delay" + suffix);
    bind_delay<hardware_delay<T>>(module, "hardware_delay" + suffix);

    using profile = profile_delay<T>;
    block_class<profile, sync_block>(module, "profile_delay" + suffix)
        .def("delay", &profile::delay, unlocked())
        .def("lookahead", &profile::lookahead, unlocked());

    using multitap = multitap_delay<T>;
    block_class<multitap, sync_block>(module, "multitap_delay" + suffix)
        .def("set_delays", setter(&multitap::set_delays))
        .def("set_gains", setter(&multitap::set_gains))
        .def("delays", &multitap::delays, unlocked())
        .def("gains", &multitap::gains, unlocked())
        .def("lookahead", &multitap::lookahead, unlocked());
    block_class<beamformer<T>, multitap>(module, "beamformer" + suffix);

    using resampler = farrow_resampler<T>;
    block_class<resampler>(module, "farrow_resampler" + suffix)
        .def("set_in_rate", setter(&resampler::set_in_rate))
        .def("set_out_rate", setter(&resampler::set_out_rate))
        .def("in_rate", &resampler::in_rate, unlocked())
        .def("out_rate", &resampler::out_rate, unlocked())
        .def("lookahead", &resampler::lookahead, unlocked());

    using bridge = clock_bridge<T>;
    block_class<bridge>(module, "clock_bridge" + suffix)
        .def("ppm", &bridge::ppm, unlocked())
        .def("latency", &bridge::latency, unlocked())
        .def("slips", &bridge::slips, unlocked())
        .def("locked", &bridge::locked, unlocked())
        .def("lookahead", &bridge::lookahead, unlocked());

    using sync = symbol_sync<T>;
    block_class<sync>(module, "symbol_sync" + suffix)
        .def("set_sps", setter(&sync::set_sps))
        .def("set_loop_bw", setter(&sync::set_loop_bw))
        .def("set_damping", setter(&sync::set_damping))
        .def("sps", &sync::sps, unlocked())
        .def("loop_bw", &sync::loop_bw, unlocked())
        .def("damping", &sync::damping, unlocked())
        .def("locked", &sync::locked, unlocked())
        .def("lookahead", &sync::lookahead, unlocked());

    block_class<delay_estimator<T>, sync_block>(module, "delay_estimator" + suffix)
        .def("locked", by_keyword(&delay_estimator<T>::locked));

    block_class<aligner<T>, sync_block>(module, "aligner" + suffix)
        .def("set_frozen", setter(&aligner<T>::set_frozen))
        .def("preset", by_keyword(&aligner<T>::preset))
        .def("locked", by_keyword(&aligner<T>::locked))
        .def("delay", by_keyword(&aligner<T>::delay))
        .def("freq", by_keyword(&aligner<T>::freq))
        .def("estimate", by_keyword(&aligner<T>::estimate))
        .def("frozen", &aligner<T>::frozen, unlocked())
        .def("lookahead", &aligner<T>::lookahead, unlocked());
}

py::array gains_at(const fading_channel_cc& channel, const array_of<int64_t>& items)
{
    return adopt(without_gil([&] {
        return channel.gains({ items.data(), items.data() + items.size() });
    }));
}

} // namespace

void bind_blocks(py::module& module)
{
    bind_all<float>(module, "_ff");
    bind_all<gr_complex>(module, "_cc");

    using channel = fading_channel_cc;
    block_class<channel, sync_block>(module, "fading_channel_cc")
        .def("set_doppler", setter(&channel::set_doppler))
        .def("set_k_factor", setter(&channel::set_k_factor))
        .def("doppler", &channel::doppler, unlocked())
        .def("k_factor", &channel::k_factor, unlocked())
        .def("ntx", &channel::ntx)
        .def("nrx", &channel::nrx)
        .def("delays", &channel::delays, unlocked())
        .def("gains", &gains_at)
        .def("lookahead", &channel::lookahead, unlocked());
}

} // namespace gr::fracdelay
