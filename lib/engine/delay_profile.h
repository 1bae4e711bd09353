// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <vector>

namespace gr::fracdelay::kernel
{

//! A delay that is linear between the rows of a table and holds beyond them.
class delay_profile
{
public:
    //! Times and delays are in seconds. \throws std::invalid_argument
    delay_profile(double samp_rate, std::vector<double> times,
                  std::vector<double> delays);

    struct stretch {
        double delay;  //!< samples
        double slope;  //!< samples per item
        int64_t count; //!< items for which this delay and slope apply
        bool outside;  //!< before the first row or after the last
    };

    //! \param time seconds since origin(), as UNIX time would lose precision
    stretch at(double time) const;

    double origin() const { return d_origin; }         //!< the first row's time
    double duration() const { return d_times.back(); } //!< seconds
    double min_delay() const { return d_min_delay; }   //!< samples
    double max_delay() const { return d_max_delay; }   //!< samples

private:
    double d_samp_rate;
    std::vector<double> d_times;  // since the origin
    std::vector<double> d_delays; // samples
    double d_origin = 0;
    double d_min_delay = 0;
    double d_max_delay = 0;
};

} // namespace gr::fracdelay::kernel
