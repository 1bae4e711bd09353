// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/fracdelay/bursts.h>
#include <gnuradio/fracdelay/defaults.h>
#include <gnuradio/fracdelay/detector.h>
#include <gnuradio/fracdelay/interpolator.h>
#include <gnuradio/fracdelay/pulse_filter.h>
#include <memory>
#include <optional>

namespace gr::fracdelay
{

/*!
 * \brief Recovers symbol timing from a signal of any amplitude.
 *
 * Optional float outputs: 1 is the timing error in symbols, 2 the period in samples. The
 * message port "status" sends a dict of channel (0) and locked when the lock changes,
 * and also of sps if the block searches for that.
 */
template <class T>
class FRACDELAY_API symbol_sync : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<symbol_sync>;

    /*!
     * \param sps nominal samples per symbol, from min(1.5, 1 + rolloff) to 4096; none to
     * search from 2 to 200, which cannot go with marks, max_latency or oqpsk
     * \param kind the timing detector
     * \param loop_bw noise bandwidth times symbol period, up to 0.2. By default it is
     * 0.01 for the loops, 0.003 for feedforward, 0.001 for msk and 0.0004 for oqpsk. With
     * a roll-off under 0.35, the default is narrower for every detector but msk
     * \param damping the damping factor, 0.1 to 10; feed-forward detectors ignore it
     * \param max_deviation how far the period may stray, as a fraction of sps; 0 to 0.25.
     * Over 0.07, a feed-forward detector searches that range as if sps were not given
     * \param osps outputs per symbol: 1 to 16, evenly spaced from each centre
     * \param rolloff of the pulse, 0 to 1; sizes filters, windows and the loops' gain
     * \param constellation points for the decision-directed detectors, at any scale;
     * none means BPSK or QPSK
     * \param design, bandwidth, error_db the filter, as for interpolator::choose()
     * \param marks if given, the tags that mark bursts; each is processed separately
     * \param matched_filter is applied first, and adds no delay
     * \param max_latency symbols, 32 or more: keeps lookahead() within max_latency * sps
     * \throws std::invalid_argument
     */
    static sptr make(std::optional<double> sps, detector kind = detector::feedforward,
                     std::optional<double> loop_bw = {},
                     double damping = defaults::damping,
                     double max_deviation = defaults::max_deviation, int osps = 1,
                     double rolloff = defaults::rolloff,
                     const std::vector<gr_complex>& constellation = {},
                     const std::optional<interpolator>& design = {},
                     const std::optional<bursts>& marks = {},
                     const pulse_filter& matched_filter = false,
                     std::optional<double> max_latency = {},
                     double bandwidth = defaults::bandwidth,
                     double error_db = defaults::error_db);

    //! Restarts timing recovery at a new nominal sps, from the next symbol. With none,
    //! the block searches for the rate whenever it is not locked.
    virtual void set_sps(std::optional<double> sps) = 0;
    virtual void set_loop_bw(double loop_bw) = 0;
    virtual void set_damping(double damping) = 0;

    virtual double sps() const = 0; //!< as tracked; 0 until a search has found it
    virtual double loop_bw() const = 0;
    virtual double damping() const = 0;
    virtual bool locked() const = 0;

    //! The most input items that the block reads ahead of a symbol, and so waits for.
    virtual int lookahead() const = 0;
};

using symbol_sync_ff = symbol_sync<float>;
using symbol_sync_cc = symbol_sync<gr_complex>;

} // namespace gr::fracdelay
