// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/delay_profile.h"

#include "design/require.h"
#include <algorithm>

namespace gr::fracdelay::kernel
{

delay_profile::delay_profile(double samp_rate, std::vector<double> times,
                             std::vector<double> delays)
    : d_samp_rate(require_positive("samp_rate", samp_rate)),
      d_times(std::move(times)),
      d_delays(std::move(delays))
{
    const size_t rows =
        require_range("the length of times", d_times.size(), 1, limits::profile_rows);
    if (d_delays.size() != rows)
        refuse("the length of delays", d_delays.size(),
               fmt::format("{}, like that of times", rows));
    for (size_t row = 0; row < rows; row++) {
        if (!std::isfinite(d_times[row]))
            refuse(fmt::format("times[{}]", row), d_times[row], "finite");
        if (!std::isfinite(d_delays[row]))
            refuse(fmt::format("delays[{}]", row), d_delays[row], "finite");
        if (row > 0 && d_times[row] <= d_times[row - 1])
            refuse(fmt::format("times[{}]", row), d_times[row],
                   fmt::format("later than the {} before it", d_times[row - 1]));
    }

    d_origin = d_times[0];
    for (size_t row = 0; row < rows; row++) {
        d_times[row] -= d_origin;
        d_delays[row] *= samp_rate;
        d_min_delay = std::min(d_min_delay, d_delays[row]);
        d_max_delay = std::max(d_max_delay, d_delays[row]);
    }
    require_range("the range of delays (seconds) times samp_rate",
                  d_max_delay - d_min_delay, 0, limits::delay_range);
}

delay_profile::stretch delay_profile::at(double time) const
{
    const size_t next =
        std::upper_bound(d_times.begin(), d_times.end(), time) - d_times.begin();
    if (next == d_times.size())
        return { d_delays.back(), 0, INT32_MAX, next > 1 && time > duration() };

    const auto count = static_cast<int64_t>(std::clamp<double>(
        std::ceil((d_times[next] - time) * d_samp_rate), 1, INT32_MAX));
    if (next == 0)
        return { d_delays[0], 0, count, d_times.size() > 1 };

    const double rise = d_delays[next] - d_delays[next - 1];
    const double run = d_times[next] - d_times[next - 1];
    // Rows under a sample apart may give any slope, but a lone output needs none.
    return { d_delays[next - 1] + rise * ((time - d_times[next - 1]) / run),
             count > 1 ? rise / (run * d_samp_rate) : 0, count, false };
}

} // namespace gr::fracdelay::kernel
