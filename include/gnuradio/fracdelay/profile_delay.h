// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fracdelay/defaults.h>
#include <gnuradio/fracdelay/interpolator.h>
#include <gnuradio/sync_block.h>
#include <memory>
#include <optional>

namespace gr::fracdelay
{

/*!
 * \brief Delays by a table of times and delays, such as that of a satellite pass.
 *
 * Output n has the time start_time + n / samp_rate, which rx_time tags re-anchor. If one
 * of the table and the stream is in UNIX time and the other counts from zero, they start
 * together. The delay is linear between rows, and holds before the first and after the
 * last.
 */
template <class T>
class FRACDELAY_API profile_delay : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<profile_delay>;

    /*!
     * \param samp_rate Hz
     * \param times seconds, rising; 1 to 10^7 of them
     * \param delays seconds, one for each time; negative removes a delay
     * \param start_time seconds, on the scale of \p times; by default 0, or the first
     * row's if that is a date
     * \param carrier_freq Hz; multiplies the output by exp(-2j pi carrier_freq delay).
     * For complex samples only
     * \param design, bandwidth, error_db the filter, as for interpolator::choose()
     * \throws std::invalid_argument
     */
    static sptr make(double samp_rate, std::vector<double> times,
                     std::vector<double> delays, std::optional<double> start_time = {},
                     double carrier_freq = 0,
                     const std::optional<interpolator>& design = {},
                     double bandwidth = defaults::bandwidth,
                     double error_db = defaults::error_db);

    //! The delay of the next output item, in seconds.
    virtual double delay() const = 0;

    //! How many input items the block reads ahead of its output, and so waits for.
    virtual int lookahead() const = 0;
};

using profile_delay_ff = profile_delay<float>;
using profile_delay_cc = profile_delay<gr_complex>;

} // namespace gr::fracdelay
