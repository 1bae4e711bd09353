// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fracdelay/bursts.h>
#include <gnuradio/fracdelay/defaults.h>
#include <gnuradio/fracdelay/delay_block.h>
#include <gnuradio/fracdelay/interpolator.h>
#include <memory>
#include <optional>

namespace gr::fracdelay
{

/*!
 * \brief Delays by a number of samples that may change at every item.
 *
 * An optional float input, on port nchannels, is added to the delay item by item.
 */
template <class T>
class FRACDELAY_API farrow_delay : public delay_block
{
public:
    using sptr = std::shared_ptr<farrow_delay>;

    //! \p design, \p bandwidth and \p error_db are as for interpolator::choose(), and the
    //! other parameters as for sinc_delay::make().
    //! \param carrier the centre frequency over the sample rate. Complex outputs are
    //! multiplied by exp(-2 pi j carrier delay), so a moving delay has its Doppler shift
    //! \throws std::invalid_argument
    static sptr make(double delay, const std::optional<interpolator>& design = {},
                     std::optional<double> min_delay = {},
                     std::optional<double> max_delay = {}, bool causal = false,
                     const std::string& tag_key = "",
                     const std::optional<bursts>& marks = {}, int nchannels = 1,
                     double bandwidth = defaults::bandwidth,
                     double error_db = defaults::error_db, double carrier = 0);

    //! Glides to \p delay over the next \p ramp items; 0 jumps.
    virtual void set_delay(double delay, double ramp = 0) = 0;
};

using farrow_delay_ff = farrow_delay<float>;
using farrow_delay_cc = farrow_delay<gr_complex>;

} // namespace gr::fracdelay
