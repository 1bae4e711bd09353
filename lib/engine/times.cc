// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fracdelay/times.h>

#include <boost/multiprecision/cpp_int.hpp>

namespace gr::fracdelay::kernel
{

position position::operator*(int64_t count) const
{
    using boost::multiprecision::uint128_t;
    const auto factor = static_cast<uint64_t>(count);
    const auto carry = static_cast<int64_t>((uint128_t(fraction) * factor) >> 64);
    return { whole * count + carry, fraction * factor };
}

int64_t times::first_reaching(position time, int64_t count) const
{
    const position target = time - position::from(time_tolerance);
    const double distance = (target - start).to_double();
    const double pace = step.to_double();
    if (delays) {
        int64_t i = 0;
        while (i < count && pace * static_cast<double>(i) - delays[i] < distance)
            i++;
        return i;
    }

    if (distance <= 0)
        return 0;
    if (pace <= 0 || distance / pace > static_cast<double>(count) + 1)
        return count;
    auto i = static_cast<int64_t>(distance / pace * (1 - 1e-15)); // never past the answer
    while (i < count && (*this)[i] < target)
        i++;
    return std::min(i, count);
}

} // namespace gr::fracdelay::kernel
