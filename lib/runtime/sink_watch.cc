// SPDX-License-Identifier: GPL-3.0-or-later
#include "runtime/sink_watch.h"

#include "runtime/buffer_state.h"
#include <gnuradio/block_detail.h>
#include <utility>

namespace gr::fracdelay
{
namespace
{

constexpr double round_time = 0.1; // seconds; longer than any call of work()

//! gr-audio names its sinks audio_alsa_sink, audio_jack_sink and so on.
bool is_audio(const block& sink) { return sink.name().rfind("audio_", 0) == 0; }

//! File Source, Wav File Source, File Meta Source and Vector Source.
bool is_file(const block& source)
{
    return source.name().find("file") != std::string::npos ||
           source.name().find("vector") != std::string::npos;
}

} // namespace

sink_watch::sink_watch(const block& owner) : d_owner(owner)
{
    std::set<long> seen;
    for (int port = 0; port < owner.detail()->noutputs(); port++)
        follow(owner.detail()->output(port), -1, 1, 0, seen);
    d_progress.resize(d_neighbours.sinks.size());
    add_sources(owner, seen);
}

//! \param rate items of \p written for each of the owner's outputs
void sink_watch::follow(const buffer_sptr& written, int previous, double rate,
                        double period, std::set<long>& seen)
{
    for (size_t i = 0; i < written->nreaders(); i++) {
        const block_sptr next = written->reader(i)->link();
        const block_detail_sptr detail = next->detail();
        buffer_reader_sptr input;
        for (int port = 0; detail && port < detail->ninputs(); port++)
            if (detail->input(port).get() == written->reader(i))
                input = detail->input(port);
        if (!input || !seen.insert(next->unique_id()).second)
            continue;

        const double own_rate = next->relative_rate() > 0 ? next->relative_rate() : 1;
        const double with_own =
            std::max(period, next->output_multiple() / own_rate / rate);
        if (detail->noutputs() == 0) {
            d_last_hops.push_back(static_cast<int>(d_hops.size()));
            d_hops.push_back({ input, nullptr, 1, previous });
            d_neighbours.sinks.push_back({ with_own, is_audio(*next) });
            d_sink_ids.push_back(next->unique_id());
        }
        for (int port = 0; port < detail->noutputs(); port++) {
            d_hops.push_back({ input, detail->output(port), own_rate, previous });
            follow(detail->output(port), static_cast<int>(d_hops.size()) - 1,
                   rate * own_rate, with_own, seen);
        }
    }
}

void sink_watch::add_sources(const block& reader, std::set<long>& seen)
{
    const block_detail_sptr detail = reader.detail();
    d_neighbours.is_throttled |= reader.name() == "throttle";
    if (!detail || detail->ninputs() == 0) {
        d_source_ids.insert(reader.unique_id());
        d_neighbours.reads_file |= is_file(reader);
    }
    for (int port = 0; detail && port < detail->ninputs(); port++)
        if (const block_sptr writer = detail->input(port)->buffer()->link();
            seen.insert(writer->unique_id()).second)
            add_sources(*writer, seen);
}

// A block's relative rate need not be exact, so its own counters say which input its
// outputs stand for. A block consumes before it produces, and a poll between the two
// would make a sink seem early. The minimum over many polls is free of that error, so
// long as none errs the other way: hence the outputs are counted first.
const std::vector<clocks::progress>& sink_watch::progress(double time)
{
    const bool begins_round = time >= d_round_end;
    if (begins_round)
        d_round_end = time + round_time;
    for (hop& each : d_hops) {
        if (!each.output)
            continue;
        if (begins_round)
            each.earlier_surplus = std::exchange(each.least_surplus, HUGE_VAL);
        const double produced =
            static_cast<double>(items_written(*each.output)) / each.rate;
        each.surplus = static_cast<double>(items_read(*each.input)) - produced;
        each.least_surplus = std::min(each.least_surplus, each.surplus);
    }
    const auto written = static_cast<double>(items_written(*d_owner.detail()->output(0)));
    for (size_t sink = 0; sink < d_last_hops.size(); sink++) {
        const hop* at = &d_hops[d_last_hops[sink]];
        auto least = static_cast<double>(items_read(*at->input));
        double most = least;
        bool has_ended = is_marked_done(*at->input);
        while (at->previous >= 0) {
            at = &d_hops[at->previous];
            least = least / at->rate + std::min(at->least_surplus, at->earlier_surplus);
            most = most / at->rate + at->surplus;
            has_ended |= is_marked_done(*at->input);
        }
        // The scheduler ends the owner only once it has filled a finished reader's
        // buffer.
        d_progress[sink] = has_ended
                               ? clocks::progress{ 0, 0 }
                               : clocks::progress{ least - written, most - written };
    }
    return d_progress;
}

int64_t sink_watch::unread() const
{
    int64_t least = INT64_MAX;
    for (int port = 0; port < d_owner.detail()->ninputs(); port++)
        least = std::min<int64_t>(least, items_unread(*d_owner.detail()->input(port)));
    return least;
}

} // namespace gr::fracdelay
