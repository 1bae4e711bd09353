// SPDX-License-Identifier: GPL-3.0-or-later
#include "timing/symbol_clock.h"

#include "design/require.h"

namespace gr::fracdelay::kernel
{

//! The feed-forward windows have to fit in memory.
double clock_settings::narrowest_loop() const
{
    return kind == detector::feedforward ? std::max(1e-4, sps / 8e6) : 1e-6;
}

clock_settings clock_settings::checked() const
{
    require_range("sps", sps, least_sps, limits::sps);
    require_range("detector", static_cast<int>(kind), 0,
                  static_cast<int>(detector::max_likelihood));
    require_range("loop_bw", loop_bw, narrowest_loop(), widest_loop);
    require_range("damping", damping, 0.1, 10);
    require_range("max_deviation", max_deviation, 0, 0.25);
    require_range("rolloff", rolloff, 0, 1);
    double power = 0;
    for (const std::complex<double> point : constellation)
        power += std::norm(point);
    if (!constellation.empty())
        require_positive("the power of the constellation", power);
    return *this;
}

void symbol_queue::push(position first, double spacing, int count, double period,
                        const float* errors, bool shared)
{
    const double start = (first - d_origin).to_double();
    const double step = spacing / d_osps;
    const double earliest = (d_earliest - d_origin).to_double();
    int symbol = 0;
    while (symbol < count && start + symbol * spacing < earliest)
        symbol++;
    if (symbol < count)
        d_next = first + position::from(count * spacing);
    for (int i = symbol * d_osps; i < count * d_osps; i++)
        d_delays.push_back(-(start + i * step));
    for (; !shared && symbol < count; symbol++)
        for (int i = 0; i < d_osps; i++)
            d_errors.push_back(errors[symbol]);
    d_errors.resize(d_delays.size(), errors[0]);
    d_periods.resize(d_delays.size(), static_cast<float>(period));
}

void symbol_queue::resize(int64_t count)
{
    d_delays.resize(count);
    d_errors.resize(count);
    d_periods.resize(count);
}

void symbol_queue::clear(position start)
{
    resize(d_popped = 0);
    d_origin = d_last_popped = d_next = start;
}

position symbol_queue::restart(double margin)
{
    const int64_t begun = size() % d_osps;
    if (size() > begun)
        d_next = when()[begun];
    resize(d_popped + begun);
    d_earliest = d_next - position::from(margin);
    return d_next;
}

void symbol_queue::pop(int64_t count)
{
    d_last_popped = when()[count - 1];
    if ((d_popped += count) < size()) // a whole packet may be waiting
        return;
    const double last = d_delays[d_popped - 1];
    d_origin = d_last_popped;
    d_delays.erase(d_delays.begin(), d_delays.begin() + d_popped);
    d_errors.erase(d_errors.begin(), d_errors.begin() + d_popped);
    d_periods.erase(d_periods.begin(), d_periods.begin() + d_popped);
    d_popped = 0;
    for (double& delay : d_delays)
        delay -= last;
}

} // namespace gr::fracdelay::kernel
