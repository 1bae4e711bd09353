// SPDX-License-Identifier: GPL-3.0-or-later
#include "timing/symbol_clock.h"

namespace gr::fracdelay::kernel
{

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

position symbol_queue::restart(double margin)
{
    const int64_t begun = size() % d_osps;
    if (size() > begun)
        d_next = when()[begun];
    d_delays.resize(begun);
    d_errors.resize(begun);
    d_periods.resize(begun);
    d_earliest = d_next - position::from(margin);
    return d_next;
}

void symbol_queue::pop(int64_t count)
{
    const double last = d_delays[count - 1];
    d_origin = d_origin - position::from(last);
    d_delays.erase(d_delays.begin(), d_delays.begin() + count);
    d_errors.erase(d_errors.begin(), d_errors.begin() + count);
    d_periods.erase(d_periods.begin(), d_periods.begin() + count);
    for (double& delay : d_delays)
        delay -= last;
}

} // namespace gr::fracdelay::kernel
