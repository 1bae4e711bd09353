// SPDX-License-Identifier: GPL-3.0-or-later
#include "timing/symbol_clock.h"
#include "timing/timing_line.h"
#include "timing/timing_smoother.h"

namespace gr::fracdelay::kernel
{
namespace
{

//! Symbols in a Hann window with this noise bandwidth.
double window_symbols(const clock_settings& settings) { return 0.75 / settings.loop_bw; }

//! Phasors lie close enough to sample both the window and the largest clock offset.
int64_t phasor_spacing(const clock_settings& settings)
{
    const double symbols = std::min(window_symbols(settings) / 16,
                                    0.16 / std::max(settings.max_deviation, 0.01));
    return std::llround(settings.sps * std::max(symbols, 2.0));
}

//! Symbols lie where the smoothed phase of the timing line crosses whole cycles.
template <class T>
class feedforward_clock final : public symbol_clock<T>
{
public:
    explicit feedforward_clock(const clock_settings& settings)
        : d_spacing(phasor_spacing(settings)),
          d_frequency(static_cast<double>(d_spacing) / settings.sps),
          d_smoother(std::max(2, static_cast<int>(std::lround(window_symbols(settings) /
                                                              2 / d_frequency))),
                     d_frequency, d_frequency * settings.max_deviation),
          d_line(settings.sps, d_spacing, d_smoother.hop())
    {
    }

    void start(position earliest, position) override
    {
        d_frequency = d_smoother.forget();
        d_phase = 0;
        d_start = earliest.whole;
        d_cursor = d_start - (d_smoother.lead() / d_smoother.hop() + 1) *
                                 d_smoother.hop() * d_spacing;
    }

    int64_t cursor() const override { return d_cursor - d_spacing; }
    int64_t behind() const override { return 0; }
    int64_t ahead() const override { return (d_smoother.lead() + 2) * d_spacing + 1; }
    double period() const override
    {
        return static_cast<double>(d_spacing) / d_frequency;
    }
    bool locked() const override { return d_smoother.locked(); }

    void advance(farrow<T>& engine, const signal_view<T>& x, symbol_queue& out) override
    {
        const int hop = d_smoother.hop();
        d_line.measure(d_smoother.intake(), hop, engine, x,
                       d_cursor + (d_smoother.lead() - hop + 1) * d_spacing);
        for (const auto& knot : d_smoother.step()) {
            // The phase is known only within a cycle: take the nearest to the expected.
            d_frequency = knot.frequency;
            const double lead = knot.phase - d_phase - d_frequency;
            const double surprise = lead - std::floor(lead + 0.5);
            const double cycles = d_frequency + surprise;
            const auto count = static_cast<int>(std::ceil(d_phase + cycles));
            if (d_cursor > d_start) {
                const double spacing = static_cast<double>(d_spacing) / cycles;
                const auto error = static_cast<float>(-surprise);
                out.push(position{ cursor() } + position::from(-d_phase * spacing),
                         spacing, count, period(), &error, true);
            }
            d_phase += cycles - count;
            d_cursor += d_spacing;
        }
    }

private:
    int64_t d_spacing;  // samples between phasors, and between knots
    double d_frequency; // symbols in that many
    timing_smoother d_smoother;
    timing_line<T> d_line;
    int64_t d_start = 0;  // the knots before this only fill the windows
    int64_t d_cursor = 0; // the next knot
    double d_phase = 0;   // at the last knot, from -1 to 0, where the next symbol is
};

} // namespace

template <class T>
std::unique_ptr<symbol_clock<T>> make_feedforward_clock(const clock_settings& settings)
{
    return std::make_unique<feedforward_clock<T>>(settings);
}

template std::unique_ptr<symbol_clock<float>>
make_feedforward_clock(const clock_settings&);
template std::unique_ptr<symbol_clock<std::complex<float>>>
make_feedforward_clock(const clock_settings&);

} // namespace gr::fracdelay::kernel
