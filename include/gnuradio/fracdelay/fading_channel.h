// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <gnuradio/fracdelay/antenna_correlation.h>
#include <gnuradio/fracdelay/bursts.h>
#include <gnuradio/fracdelay/defaults.h>
#include <gnuradio/fracdelay/interpolator.h>
#include <gnuradio/fracdelay/multipath.h>
#include <gnuradio/sync_block.h>
#include <memory>

namespace gr::fracdelay
{

/*!
 * \brief y[n] = the sum of gains(n)[p] * x(n - delays()[p]), at unit mean power.
 *
 * With several antennas, each output is the sum of that over the inputs. All the outputs
 * carry the tags of input 0, which follow the earliest path. The message port "doppler"
 * takes a number, or a dict of doppler and offset.
 */
class FRACDELAY_API fading_channel_cc : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<fading_channel_cc>;

    /*!
     * \param samp_rate Hz
     * \param doppler Hz, 0 to samp_rate / 10: the largest shift, or twice a Gaussian
     * spectrum's sigma. By default profile.doppler; required if the profile has none
     * \param marks if given, each burst is filtered separately, but the fading continues
     * from one burst to the next
     * \param design, bandwidth, error_db the filter, as for interpolator::choose()
     * \param ntx, nrx the inputs and the outputs, 1 to 8 of each
     * \param correlation between the antennas at each end
     * \throws std::invalid_argument
     */
    static sptr make(double samp_rate, const multipath& profile,
                     std::optional<double> doppler = {}, uint64_t seed = 0,
                     const std::optional<interpolator>& design = {},
                     const std::optional<bursts>& marks = {},
                     double bandwidth = defaults::bandwidth,
                     double error_db = defaults::error_db, int ntx = 1, int nrx = 1,
                     const antenna_correlation& correlation = "low");

    virtual int ntx() const = 0;
    virtual int nrx() const = 0;
    virtual std::vector<double> delays() const = 0; //!< samples

    //! The gains at these output items: by item, then output, then input, then
    //! path. Unless the Doppler or K factor changes, the seed and item determine them.
    virtual std::vector<gr_complex> gains(const std::vector<int64_t>& items) const = 0;

    //! Changes the fading rate with no jump in the gains; 0 to samp_rate / 10 Hz.
    virtual void set_doppler(double doppler) = 0;
    virtual double doppler() const = 0;

    //! The first path's Rician K factor: linear, 0 to 1e12. Its mean power is kept.
    virtual void set_k_factor(double k_factor) = 0;
    virtual double k_factor() const = 0;

    //! How many input items the block reads ahead of its output, and so waits for.
    virtual int lookahead() const = 0;
};

} // namespace gr::fracdelay
