// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <complex>
#include <cstdint>
#include <gnuradio/fft/fft.h>
#include <memory>

namespace gr::fracdelay::kernel
{

/*!
 * \brief Tells whether a clock runs at a multiple of some slower rhythm.
 *
 * Square pulses have a timing line at every multiple of their rate, and a buzz at every
 * multiple of its pitch. But the outputs then step, or bend, only once in a few, where
 * symbols are as likely to do so at each.
 */
class repeat_detector
{
public:
    //! The symbols that it needs, and about as many as it remembers.
    static constexpr int span = 96;

    //! Takes up to a span of symbols, from the one of number \p first.
    template <class T>
    void add(const T* symbols, int count, int64_t first);

    //! Whether it has seen enough to say that they do not. A new signal's first span may
    //! be mostly the noise before it.
    bool is_satisfied() const
    {
        return d_seen.count >= (d_was_satisfied ? span : 2 * span) && !has_rhythm() &&
               !d_seen.is_doubtful;
    }

    //! Chance gives a short run a rhythm now and then, which must not break a good lock.
    bool repeats() const
    {
        return has_rhythm() && (!d_was_satisfied || d_seen.count >= long_run);
    }

    //! \param is_same_signal as the one that has satisfied it
    void start(bool is_same_signal = false)
    {
        d_seen = {};
        d_was_satisfied = is_same_signal;
    }

    //! Powers, summed by the symbol's number modulo 2 and 3.
    using folded = std::array<double, 6>;

private:
    static constexpr int long_run = 4 * span;

    bool has_rhythm() const { return d_seen.is_uneven || d_seen.is_pulsed; }
    bool is_pulsed();

    struct {
        folded steps{};                        // the first difference's power
        folded bends{};                        // the second's
        std::array<double, span> last_bends{}; // by the symbol's number
        std::complex<double> last;
        std::complex<double> last_step;
        int64_t next = 0;
        int64_t count = 0;
        bool is_doubtful = false;
        bool is_uneven = false;
        bool is_pulsed = false;
    } d_seen;
    bool d_was_satisfied = false;
    // At this size, a pulse rate between two bins loses 6%.
    std::unique_ptr<fft::fft_real_fwd> d_fft = std::make_unique<fft::fft_real_fwd>(256);
};

} // namespace gr::fracdelay::kernel
