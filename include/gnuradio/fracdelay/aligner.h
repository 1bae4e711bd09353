// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fracdelay/api.h>
#include <gnuradio/fracdelay/defaults.h>
#include <gnuradio/fracdelay/delay_estimate.h>
#include <gnuradio/sync_block.h>
#include <memory>
#include <optional>

namespace gr::fracdelay
{

/*!
 * \brief Matches every channel to channel 0 in delay, and in phase and gain if asked.
 *
 * The delay glides to follow clock drift, and the phase rotates to cancel a frequency
 * offset. With no valid estimate, the corrections coast: both go on at their last rates.
 * The message ports "status" and "estimate" are as delay_estimator's. The port "freeze"
 * takes a bool, a number, or a dict of freeze and offset; see set_frozen().
 */
template <class T>
class FRACDELAY_API aligner : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<aligner>;

    /*!
     * \param nchannels, max_lag, window, max_freq as for delay_estimator::make(), but
     * a delay that has been found is followed however far it drifts
     * \param correct_phase matches phase and frequency, or for real samples the polarity
     * \param correct_gain matches the amplitude
     * \param bandwidth fraction of Nyquist in which the outputs are accurate, up to 0.98
     * \throws std::invalid_argument
     */
    static sptr make(int nchannels = 2, int max_lag = defaults::max_lag,
                     int window = defaults::window, bool correct_phase = true,
                     bool correct_gain = false, std::optional<double> max_freq = {},
                     double bandwidth = defaults::bandwidth);

    //! Corrects a channel by \p known until the block has measured that channel, so that
    //! even the first items are aligned. Index 0 of the estimate is \p start items after
    //! the next output. An estimate that is not valid is ignored, with a warning.
    virtual void preset(int channel, const delay_estimate& known, double start = 0) = 0;

    //! While frozen, the corrections coast and nothing is measured.
    virtual void set_frozen(bool frozen) = 0;
    virtual bool frozen() const = 0;

    //! Whether the channel's last estimate was valid, and showed no jump.
    virtual bool locked(int channel = 1) const = 0;

    //! The delay being removed from a channel, in samples; NaN for no such channel.
    virtual double delay(int channel = 1) const = 0;

    //! A channel's frequency offset from channel 0, in cycles per sample.
    virtual double freq(int channel = 1) const = 0;

    //! What is being removed from a channel now, for preset() in a later run. It is not
    //! valid until the channel has been measured or preset.
    virtual delay_estimate estimate(int channel = 1) const = 0;

    //! How many input items the block reads ahead of its output, and so waits for. This
    //! grows when a channel drifts, or is preset, to later than max_lag.
    virtual int lookahead() const = 0;
};

using aligner_ff = aligner<float>;
using aligner_cc = aligner<gr_complex>;

} // namespace gr::fracdelay
