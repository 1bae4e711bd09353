// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "design/maths.h"
#include "simd/vector_loops.h"
#include <gnuradio/fracdelay/farrow_kernel.h>
#include <volk/volk.h>

namespace gr::fracdelay::kernel
{

/*!
 * \brief Measures the line at the symbol rate in a signal's power.
 *
 * The power peaks at the centres of symbols, whatever the carrier and the constellation.
 * A band-pass filter turns that ripple into one phasor every `spacing` samples, whose
 * angle is the symbol clock's phase there.
 */
template <class T>
class timing_line
{
public:
    //! \param most the largest count that measure() is given
    timing_line(double sps, int64_t spacing, int most)
        : d_spacing(spacing),
          d_grid(sps < 3 ? 2 : 1), // squaring doubles the bandwidth, which must not alias
          d_cosines(2 * spacing * d_grid),
          d_sines(d_cosines.size()),
          d_power((most + 1) * spacing * d_grid),
          d_halfway(d_grid == 2 ? (most + 1) * spacing : 0),
          d_parts(2 * d_halfway.size())
    {
        const auto window = [&](size_t i) {
            const auto half = static_cast<double>(spacing * d_grid);
            return hann(static_cast<double>(i) / half - 1) / half;
        };
        const auto wave = [&](size_t i) {
            return std::polar(1.0, -2 * pi *
                                       (static_cast<double>(i) / d_grid -
                                        static_cast<double>(spacing)) /
                                       sps);
        };
        std::complex<double> leak = 0; // the mean power is twenty times the line
        for (size_t i = 0; i < d_sines.size(); i++)
            leak += window(i) * wave(i);
        for (size_t i = 0; i < d_sines.size(); i++) {
            const std::complex<float> tap(window(i) * (wave(i) - leak));
            d_cosines[i] = tap.real();
            d_sines[i] = tap.imag();
        }
    }

    //! Phasors at \p count samples from \p centre on. One that would reach past the
    //! signal's ends, or is not finite, is 0.
    void measure(std::complex<double>* out, int count, farrow<T>& engine,
                 const signal_view<T>& x, int64_t centre)
    {
        std::fill_n(out, count, 0);
        for (; count > 0 && centre - d_spacing < x.first; count--, out++)
            centre += d_spacing;
        const int64_t from = centre - d_spacing;
        count = static_cast<int>(std::min<int64_t>(count, (x.end - centre) / d_spacing));
        if (count <= 0)
            return;

        const int64_t length = (count + 1) * d_spacing;
        const T* samples = x.data + (from - x.first);
        if (d_grid == 1) {
            square(d_power.data(), samples, length);
        } else {
            engine.evaluate(d_halfway.data(), length, x,
                            { position{ from } + position::from(0.5) });
            square(d_parts.data(), samples, length);
            square(d_parts.data() + length, d_halfway.data(), length);
            volk_32f_x2_interleave_32fc(reinterpret_cast<lv_32fc_t*>(d_power.data()),
                                        d_parts.data(), d_parts.data() + length, length);
        }
        for (int i = 0; i < count; i++) {
            // Not volk_32fc_32f_dot_prod_32fc, which crashes on unaligned input in
            // VOLK 2.5.
            const float* power = d_power.data() + i * d_spacing * d_grid;
            float real = 0;
            float imag = 0;
            volk_32f_x2_dot_prod_32f(&real, d_cosines.data(), power, d_sines.size());
            volk_32f_x2_dot_prod_32f(&imag, d_sines.data(), power, d_sines.size());
            // Of a constant power, only rounding is left.
            const float size = std::abs(real) + std::abs(imag);
            if (std::isfinite(size) && size > 1e-5F * power[d_spacing * d_grid])
                out[i] = { real, imag };
        }
    }

private:
    static void square(float* out, const T* in, int64_t count)
    {
        if constexpr (is_complex<T>)
            volk_32fc_magnitude_squared_32f(out, in, count);
        else
            volk_32f_x2_multiply_32f(out, in, in, count);
    }

    int64_t d_spacing;
    int d_grid; // power samples per input sample
    volk::vector<float> d_cosines;
    volk::vector<float> d_sines;
    volk::vector<float> d_power;
    volk::vector<T> d_halfway;
    volk::vector<float> d_parts;
};

} // namespace gr::fracdelay::kernel
