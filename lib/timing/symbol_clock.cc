// SPDX-License-Identifier: GPL-3.0-or-later
#include "timing/symbol_clock.h"

#include "design/require.h"

namespace gr::fracdelay::kernel
{

//! The feed-forward windows have to fit in memory.
double clock_settings::narrowest_loop() const
{
    return !is_loop(kind) ? std::max(1e-4, sps / 8e6) : 1e-6;
}

// The timing line is weaker with narrow band edges, and in MSK and OQPSK.
double clock_settings::bandwidth() const
{
    if (loop_bw)
        return *loop_bw;
    // A loop's jitter from the data grows as the cube of how narrow the edges are.
    if (is_loop(kind))
        return std::max(usual_loop * std::pow(std::min(1.0, rolloff / 0.35), 3),
                        usual_loop / 10);
    const double usual = kind == detector::feedforward ? 0.003
                         : kind == detector::msk       ? 0.001
                                                       : 0.0004;
    return std::max(usual * std::min(1.0, edge_width() / 0.35), narrowest_loop());
}

// A rate error moves the band's edges, so they are widened to cover it, as far as the
// sample rate has room.
double clock_settings::edge_width() const
{
    const double width = kind == detector::msk ? 0.7 : rolloff;
    return std::max(std::min(std::max(width, 4 * deviation()), sps - 1), 0.04);
}

clock_settings clock_settings::checked() const
{
    require_range("rolloff", rolloff, 0, 1);
    if (!(sps >= least_sps() * (1 - 1e-12) && sps <= limits::sps))
        refuse("sps", sps,
               fmt::format("from {:.6g} to {}; the least is 1 + rolloff, or 1.5",
                           least_sps(), limits::sps));
    if (max_latency && !(*max_latency >= least_latency))
        refuse("max_latency", *max_latency,
               fmt::format("{} symbols or more", least_latency));
    require_range("detector", static_cast<int>(kind), 0,
                  static_cast<int>(detector::oqpsk));
    require_range("damping", damping, limits::least_damping, limits::most_damping);
    require_range("max_deviation", max_deviation, 0, 0.25);
    require_range("loop_bw", bandwidth(), narrowest_loop(), widest_loop);
    double power = 0;
    for (const std::complex<double> point : constellation)
        power += std::norm(point);
    if (!constellation.empty())
        require_positive("the power of the constellation", power);
    if (const auto* taps = std::get_if<std::vector<double>>(&matched_filter)) {
        require_range("the length of matched_filter", taps->size(), 1,
                      limits::matched_taps);
        double energy = 0;
        for (const double tap : *taps)
            energy += tap * tap;
        require_positive("the energy of matched_filter", energy);
    }
    return *this;
}

void symbol_queue::push(position first, double spacing, int count, double period,
                        const float* errors, bool shared, bool locked)
{
    const double start = (first - d_origin).to_double();
    const double step = spacing / d_osps;
    const double earliest = (d_earliest - d_origin).to_double();
    int symbol = 0;
    while (symbol < count && start + symbol * spacing < earliest)
        symbol++;
    if (symbol < count)
        d_next = first + position::from(count * spacing);
    if (const auto most = static_cast<size_t>(d_end + count * d_osps);
        most > d_delays.size()) {
        d_delays.resize(2 * most);
        d_errors.resize(2 * most);
        d_periods.resize(2 * most);
        d_locks.resize(2 * most);
    }
    const int skipped = symbol * d_osps;
    const int added = std::max(count * d_osps - skipped, 0);
    double* delays = d_delays.data() + d_end;
    for (int i = 0; i < added; i++)
        delays[i] = -(start + (skipped + i) * step);
    if (shared)
        std::fill_n(d_errors.begin() + d_end, added, errors[0]);
    for (int i = 0; i < added && !shared; i++)
        d_errors[d_end + i] = errors[symbol + i / d_osps];
    std::fill_n(d_periods.begin() + d_end, added, static_cast<float>(period));
    std::fill_n(d_locks.begin() + d_end, added, locked);
    d_end += added;
    if (locked && added > 0)
        d_vouched_end = d_end + int64_t{ after_lock } * d_osps;
}

void symbol_queue::unlock(int64_t first, int64_t vouched)
{
    std::fill(d_locks.begin() + d_popped + first, d_locks.begin() + d_end, 0);
    d_vouched_end = d_popped + vouched;
}

void symbol_queue::clear(position start)
{
    d_end = d_popped = d_vouched_end = 0;
    d_origin = d_last_popped = d_next = start;
}

position symbol_queue::restart(double margin)
{
    const int64_t begun = size() % d_osps;
    if (size() > begun)
        d_next = when()[begun];
    d_end = d_popped + begun;
    d_vouched_end = std::min(d_vouched_end, d_end);
    d_earliest = d_next - position::from(margin);
    return d_next;
}

void symbol_queue::pop(int64_t count)
{
    d_last_popped = when()[count - 1];
    if ((d_popped += count) < size()) // compact rarely: a whole packet may be queued
        return;
    const double last = d_delays[d_popped - 1];
    d_origin = d_last_popped;
    d_end -= d_popped;
    d_vouched_end -= d_popped;
    for (int64_t i = 0; i < d_end; i++)
        d_delays[i] = d_delays[d_popped + i] - last;
    std::copy_n(errors(), d_end, d_errors.begin());
    std::copy_n(periods(), d_end, d_periods.begin());
    std::copy_n(locks(), d_end, d_locks.begin());
    d_popped = 0;
}

} // namespace gr::fracdelay::kernel
