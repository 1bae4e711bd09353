// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>
#include <cstdint>
#include <gnuradio/fracdelay/api.h>

namespace gr::fracdelay::kernel
{

//! A time or a distance in samples. Fixed point, so that sums never drift.
struct FRACDELAY_API position {
    int64_t whole = 0;     //!< rounded down
    uint64_t fraction = 0; //!< in units of 2^-64

    //! \param samples finite, and less than 2^63 in magnitude
    static position from(double samples)
    {
        const double magnitude = std::abs(samples);
        const auto whole = static_cast<int64_t>(magnitude);
        const position result{ whole,
                               static_cast<uint64_t>(
                                   (magnitude - static_cast<double>(whole)) * 0x1p64) };
        return samples < 0 ? position{} - result : result;
    }

    double to_double() const
    {
        // Through the magnitude, or a small negative value would lose its precision.
        const position size = whole < 0 ? position{} - *this : *this;
        const double magnitude = static_cast<double>(size.whole) +
                                 static_cast<double>(size.fraction) * 0x1p-64;
        return whole < 0 ? -magnitude : magnitude;
    }

    int64_t ceil() const { return whole + (fraction != 0); }

    position operator+(position other) const
    {
        const uint64_t sum = fraction + other.fraction;
        return { whole + other.whole + (sum < fraction), sum };
    }

    position operator-(position other) const
    {
        return { whole - other.whole - (fraction < other.fraction),
                 fraction - other.fraction };
    }

    //! \param count 0 or more
    position operator*(int64_t count) const;

    bool operator==(position other) const
    {
        return whole == other.whole && fraction == other.fraction;
    }
    bool operator<(position other) const { return (*this - other).whole < 0; }
};

//! Times closer than this, in samples, count as equal, so rounding never decides a tie.
constexpr double time_tolerance = 0x1p-29;

//! The input times for a run of outputs: output i is x(start + i * step - delays[i]).
struct FRACDELAY_API times {
    position start;
    position step{ 1 };
    const double* delays = nullptr; //!< optional

    position operator[](int64_t i) const
    {
        return start + step * i - (delays ? position::from(delays[i]) : position{});
    }

    //! The same run without its first \p count outputs.
    times after(int64_t count) const
    {
        return { start + step * count, step, delays ? delays + count : nullptr };
    }

    //! The first of \p count outputs whose time has reached \p time, or else \p count.
    int64_t first_reaching(position time, int64_t count) const;
};

} // namespace gr::fracdelay::kernel
