// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "design/maths.h"
#include "timing/line_parts.h"
#include "timing/timing_line.h"
#include <cstdint>
#include <gnuradio/gr_complex.h>

namespace gr::fracdelay::kernel
{

/*!
 * \brief Tells whether a loop's timing is right, by the signal's own timing line.
 *
 * It accumulates the log likelihood ratio of a timing line in step with the loop, against
 * no line. The sum is clamped: its floor means unlocked, and its ceiling means locked.
 */
template <class T>
class lock_detector
{
public:
    explicit lock_detector(const clock_settings& settings)
        : d_line(settings),
          d_cycles_apart(static_cast<float>(d_line.cycles_apart(settings.sps)))
    {
    }

    void start(int64_t sample)
    {
        d_line.start();
        d_next = sample;
        d_clock.clear();
        d_mean = d_evidence = 0;
        d_parts = {};
        d_locked = false;
    }

    //! How far before the loop's next symbol update() reads. It reads nothing after that.
    int64_t behind() const { return (batch + 1) * d_line.spacing() + 2 * d_line.reach(); }

    //! Takes the time of the loop's next symbol and its period, after each batch.
    void update(const signal_view<T>& x, position symbol, double period)
    {
        const int64_t spacing = d_line.spacing();
        // The loop follows noise too, so its phase is noted before it meets the samples.
        for (; d_next <= symbol.whole + 2 * d_line.reach(); d_next += spacing)
            d_clock.push_back((position{ d_next } - symbol).to_double() / period);
        const int64_t first = d_next - static_cast<int64_t>(d_clock.size()) * spacing;
        const int64_t count = (symbol.whole - d_line.reach() - first) / spacing;
        if (count < batch)
            return;
        d_readings.resize(count);
        d_line.measure(d_readings.data(), count, x, first);
        for (int64_t i = 0; i < count && first + i * spacing < x.end; i++)
            weigh(d_readings[i], gr_complex(turn(-d_clock[i])));
        d_clock.erase(d_clock.begin(), d_clock.begin() + count);
    }

    bool locked() const { return d_locked; }

private:
    static constexpr int batch = 16;      // readings
    static constexpr double ceiling = 14; // noise reaches it once in e^14 tries
    static constexpr double faintest = 0.15;

    void weigh(const line_reading& whole, gr_complex back)
    {
        const std::complex<double> reading = whole.line * back;
        const double recency = 1 / (100 * d_line.variance());
        d_parts.fade(static_cast<float>(1 - recency / 4));
        d_parts.add(whole, back, d_cycles_apart);
        // The quadrature part counts against lock: 1/8 of a symbol off is no lock.
        const double expected = std::max(faintest, 0.7 * d_mean.real());
        const double along = reading.real() - std::abs(d_mean.imag());
        d_evidence += expected * (2 * along - expected) / d_line.variance();
        d_evidence = std::clamp(d_evidence, 0.0, ceiling);
        d_locked = (d_locked ? d_evidence > 0 : d_evidence == ceiling) &&
                   (d_locked ? d_parts.may_be_symbols() : d_parts.are_symbols());
        d_mean += (reading - d_mean) * recency;
    }

    timing_line<T> d_line;
    const float d_cycles_apart;
    int64_t d_next = 0;          // the sample of the next reading to note the clock for
    std::vector<double> d_clock; // the loop's phase at each reading not yet taken
    std::vector<line_reading> d_readings;
    std::complex<double> d_mean;
    line_parts d_parts;
    double d_evidence = 0;
    bool d_locked = false;
};

} // namespace gr::fracdelay::kernel
