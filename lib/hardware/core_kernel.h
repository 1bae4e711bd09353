// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "hardware/core_delays.h"
#include "hardware/core_model.h"
#include "simd/vector_loops.h"
#include <cstdint>
#include <gnuradio/fracdelay/hardware_core.h>
#include <gnuradio/fracdelay/signal_view.h>
#include <gnuradio/fracdelay/times.h>
#include <utility>

namespace gr::fracdelay::hardware
{

//! Runs a fixed-point core on float samples. Each output reads its own window of the
//! input, as in a core that is built with a max_delay.
template <class T>
class core_kernel
{
public:
    explicit core_kernel(const hardware_core& core)
        : delays(core),
          d_model(core.nodes(), core.ntaps(), channels),
          d_ntaps(core.ntaps()),
          d_latency(core.latency()),
          d_fraction_bits(core.fraction_bits()),
          d_full_scale(std::ldexp(1.0F, core.spec().data_bits - 1)),
          d_to_nearest(kernel::position::from(std::ldexp(0.5, -d_fraction_bits) -
                                              core.fixed_fraction().value_or(0) -
                                              d_latency)),
          d_samples(d_ntaps - 1 + d_model.batch())
    {
    }

    const core_delays delays;

    int ntaps() const { return d_ntaps; }
    int latency() const { return d_latency; }

    //! Whether an input has been past full scale, or NaN, since this was last asked.
    bool has_clipped() { return std::exchange(d_clipped, false); }

    //! \param when a start and a step, with no array of delays
    void evaluate(T* out, int64_t count, const kernel::signal_view<T>& x,
                  const kernel::times& when)
    {
        kernel::position ago = d_to_nearest - when.start; // time, negated
        float* values = kernel::as_floats(out);
        for (int64_t done = 0, n = 0; done < count; done += n) {
            // Outputs with consecutive windows form one batch, as at a steady delay.
            const int64_t most = std::min<int64_t>(d_model.batch(), count - done);
            const int64_t run = when.step == kernel::position{ 1 } ? most : 1;
            const int64_t newest = -ago.whole;
            for (n = 0; n < most && -ago.whole == newest + n;
                 n += run, ago = ago - when.step * run)
                std::fill_n(d_model.fractions() + n * channels, run * channels,
                            ago.fraction >> 1 >> (63 - d_fraction_bits));
            const T* samples =
                x.read(newest + 1 - d_ntaps, d_ntaps - 1 + n, d_samples.data());
            quantise(kernel::as_floats(samples),
                     d_model.history() + static_cast<int>(n) * channels);
            const int64_t* results = d_model.run(static_cast<int>(n));
            const float lsb = 1 / d_full_scale;
            for (int i = 0; i < n * channels; i++)
                *values++ = static_cast<float>(static_cast<int32_t>(results[i])) * lsb;
        }
    }

private:
    static constexpr int channels = kernel::floats_in<T>;

    void quantise(const float* values, int count)
    {
        const float top = d_full_scale;
        int64_t* input = d_model.input() - d_model.history();
        int clipped = 0;
        for (int i = 0; i < count; i++) {
            const float value = values[i] * top;
            clipped |= !(std::abs(value) <= top);
            const float kept =
                std::min(std::max(std::isnan(value) ? 0 : value, -top), top - 1);
            // Rounds to the nearest, without a library call.
            const float large = std::copysign(0x1p23F, kept);
            input[i] = static_cast<int32_t>(kept + large - large);
        }
        d_clipped |= clipped != 0;
    }

    core_model d_model;
    int d_ntaps;
    int d_latency;
    int d_fraction_bits;
    float d_full_scale;
    // Takes out the core's own delay, and adds half an LSB of the fraction, for rounding.
    kernel::position d_to_nearest;
    std::vector<T> d_samples;
    bool d_clipped = false;
};

} // namespace gr::fracdelay::hardware
