// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fracdelay/bursts.h>
#include <gnuradio/fracdelay/defaults.h>
#include <gnuradio/fracdelay/interpolator.h>
#include <gnuradio/sync_block.h>
#include <memory>
#include <optional>

namespace gr::fracdelay
{

/*!
 * \brief y[n] = the sum over paths of gains[p] * x(n - delays[p]), from one delay line.
 *
 * On a summed output, tags follow the earliest path. The message port "paths" takes a
 * dict of delays, gains, ramp and offset. No method throws: an impossible command changes
 * nothing, and a warning says why.
 */
template <class T>
class FRACDELAY_API multitap_delay : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<multitap_delay>;

    /*!
     * \param delays samples, for 1 to 256 paths
     * \param gains one for each path, and real for real samples; empty means all 1
     * \param separate gives each path its own output
     * \param min_delay, max_delay limits for every path, in samples, as for sinc_delay
     * \param design, bandwidth, error_db the filter, as for interpolator::choose()
     * \param carrier as for farrow_delay::make()
     * \throws std::invalid_argument
     */
    static sptr
    make(const std::vector<double>& delays,
         const std::vector<std::complex<double>>& gains = {}, bool separate = false,
         const std::optional<interpolator>& design = {},
         std::optional<double> min_delay = {}, std::optional<double> max_delay = {},
         const std::optional<bursts>& marks = {}, double bandwidth = defaults::bandwidth,
         double error_db = defaults::error_db, double carrier = 0);

    //! Both take a value for each path, and glide there over \p ramp items; 0 jumps.
    virtual void set_delays(const std::vector<double>& delays, double ramp = 0) = 0;
    virtual void set_gains(const std::vector<std::complex<double>>& gains,
                           double ramp = 0) = 0;

    //! As commanded for the next output.
    virtual std::vector<double> delays() const = 0;
    virtual std::vector<std::complex<double>> gains() const = 0;

    //! How many input items the block reads ahead of its output, and so waits for.
    virtual int lookahead() const = 0;
};

using multitap_delay_ff = multitap_delay<float>;
using multitap_delay_cc = multitap_delay<gr_complex>;

} // namespace gr::fracdelay
