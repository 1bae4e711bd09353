// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <gnuradio/fracdelay/bursts.h>
#include <gnuradio/fracdelay/interpolator.h>
#include <gnuradio/fracdelay/multipath.h>
#include <gnuradio/sync_block.h>
#include <memory>

namespace gr::fracdelay
{

/*!
 * \brief y[n] = the sum of gains(n)[p] * x(n - delays()[p]), at unit mean power.
 *
 * Tags follow the earliest path. The message port "doppler" takes a number, or a dict of
 * doppler and offset.
 */
class FRACDELAY_API fading_channel_cc : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<fading_channel_cc>;

    /*!
     * \param samp_rate Hz
     * \param doppler Hz, up to a tenth of that: the largest shift, or twice a Gaussian
     * spectrum's sigma. By default the profile's own
     * \param marks if given, each burst is a stream of its own; the gains run on across
     * them
     * \throws std::invalid_argument
     */
    static sptr make(double samp_rate, const multipath& profile,
                     std::optional<double> doppler = {}, uint64_t seed = 0,
                     const interpolator& design = interpolator::for_spec(),
                     const std::optional<bursts>& marks = {});

    virtual std::vector<double> delays() const = 0; //!< samples

    //! What the block applies at these items, by item and then by path. While the Doppler
    //! and K are left as built, that depends on the seed and the item alone.
    virtual std::vector<gr_complex> gains(const std::vector<int64_t>& items) const = 0;

    //! The gains go on from where they are, at the new pace.
    virtual void set_doppler(double hz) = 0;
    virtual double doppler() const = 0;

    //! The first path's steady power over its fading power, from 0; the total stays.
    virtual void set_k_factor(double k) = 0;

    //! Input items that the block waits for beyond the output that it makes.
    virtual int lookahead() const = 0;
};

} // namespace gr::fracdelay
