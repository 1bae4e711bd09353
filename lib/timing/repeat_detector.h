// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <array>
#include <complex>
#include <cstdint>

namespace gr::fracdelay::kernel
{

/*!
 * \brief Tells whether a clock runs at a multiple of the symbol rate.
 *
 * Square pulses have a timing line there too. But each symbol then comes out several
 * times, so the outputs step, or bend, only at every second or third.
 */
class repeat_detector
{
public:
    //! The symbols that it needs, and about as many as it remembers.
    static constexpr int span = 96;

    //! Takes \p count symbols, from the one of number \p first.
    template <class T>
    void add(const T* symbols, int count, int64_t first)
    {
        for (int i = 0; i < count; i++) {
            const std::complex<double> step = std::complex<double>(symbols[i]) - d_last;
            if (i >= 2 || (first == d_next && d_count >= 2)) {
                note(d_steps[(first + i) % places], std::norm(step));
                note(d_bends[(first + i) % places], std::norm(step - d_last_step));
            }
            d_last = symbols[i];
            d_last_step = step;
        }
        d_next = first + count;
        d_count += count;
        d_is_uneven =
            d_count >= span / 2 && (is_uneven(d_steps, 2) || is_uneven(d_steps, 3) ||
                                    is_uneven(d_bends, 2) || is_uneven(d_bends, 3));
    }

    //! Whether it has seen enough to say that they do not.
    bool is_satisfied() const { return d_count >= span && !d_is_uneven; }

    //! Chance makes a short run uneven now and then, which must not break a good lock.
    bool repeats() const
    {
        return d_is_uneven && (!d_was_satisfied || d_count >= 4 * span);
    }

    //! Starts on a new sample of the same signal.
    void renew()
    {
        *this = {};
        d_was_satisfied = true;
    }

private:
    static constexpr int places = 6;
    using sums = std::array<double, places>;

    //! Manchester chips change half as often between bits as within them, and are symbols
    //! in their own right.
    static constexpr double most_uneven = 3;

    static void note(double& sum, double power)
    {
        if (std::isfinite(power))
            sum += power - sum * places / span / 2;
    }

    static bool is_uneven(const sums& powers, int period)
    {
        std::array<double, 3> folded{};
        for (int i = 0; i < places; i++)
            folded[i % period] += powers[i];
        const auto [least, most] =
            std::minmax_element(folded.begin(), folded.begin() + period);
        return *most > most_uneven * *least;
    }

    sums d_steps{}; // the first difference's power, by the symbol's number
    sums d_bends{}; // the second's
    std::complex<double> d_last;
    std::complex<double> d_last_step;
    int64_t d_next = 0;
    int64_t d_count = 0;
    bool d_is_uneven = false;
    bool d_was_satisfied = false;
};

} // namespace gr::fracdelay::kernel
