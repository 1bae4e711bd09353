// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fracdelay/hardware_resampler.h>

#include "design/require.h"
#include "hardware/window_reader.h"

namespace gr::fracdelay
{

hardware_resampler::hardware_resampler(hardware_core core, int step_bits, int max_step)
    : d_core(std::move(core)),
      d_step_bits(require_range("step_bits", step_bits, 1, limits::step_bits)),
      d_max_step(require_range("max_step", max_step, 1, limits::max_step))
{
    if (d_core.fixed_fraction())
        refuse("core", "a sinc's", "a Farrow filter's, whose fraction can change");
    if (d_core.spec().max_delay > 0)
        refuse("the core's max_delay", d_core.spec().max_delay, "0 in a converter");
}

double hardware_resampler::error_db() const
{
    return d_step_bits > d_core.fraction_bits() ? d_core.total_error_db()
                                                : d_core.error_db();
}

int64_t hardware_resampler::step(double in_rate, double out_rate) const
{
    const double ratio =
        require_positive("in_rate", in_rate) / require_positive("out_rate", out_rate);
    const double step = std::round(std::ldexp(ratio, d_step_bits));
    if (step < 1 || step >= std::ldexp(d_max_step, d_step_bits))
        refuse("in_rate / out_rate", ratio,
               fmt::format("from 2^-{} to below max_step, which is {}", d_step_bits,
                           d_max_step));
    return static_cast<int64_t>(step);
}

std::vector<int32_t> hardware_resampler::filter(const int32_t* x, const int64_t* steps,
                                                int64_t count, int channels) const
{
    constexpr double most_outputs = 1 << 28;
    const int64_t one = int64_t{ 1 } << d_step_bits;
    double outputs = 0;
    for (int64_t n = 0; n < count; n++) {
        if (steps[n] < 1 || steps[n] >= d_max_step * one)
            refuse("a step", steps[n], fmt::format("from 1 to {}", d_max_step * one - 1));
        outputs += static_cast<double>(one) / static_cast<double>(steps[n]);
    }
    if (outputs > most_outputs)
        refuse("the number of outputs", fmt::format("about {:.3g}", outputs),
               fmt::format("at most 2^28; a step of one sample is 2^{}", d_step_bits));

    hardware::window_reader reader(d_core, x, count, channels);
    const int spare = d_step_bits - d_core.fraction_bits();
    int64_t lead = spare > 0 ? int64_t{ 1 } << (spare - 1) : 0; // n - t, and half an LSB
    for (int64_t n = 0; n < count; n++, lead += one)
        for (; lead >= 0; lead -= steps[n])
            reader.read(n, spare >= 0 ? lead >> spare : lead << -spare);
    return reader.outputs();
}

} // namespace gr::fracdelay
