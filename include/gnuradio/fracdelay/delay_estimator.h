// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fracdelay/api.h>
#include <gnuradio/fracdelay/defaults.h>
#include <gnuradio/sync_block.h>
#include <memory>
#include <optional>

namespace gr::fracdelay
{

/*!
 * \brief Measures each input's delay, drift, frequency, phase and gain against input 0,
 * once a window.
 *
 * The message port "estimate" sends a dict of channel, start (the first item measured),
 * and the delay, phase, gain, coherence, freq, drift and centre of a delay_estimate, with
 * the centre counted from start. Only valid estimates are sent. The port "status" sends a
 * dict of channel and locked when a channel's estimates become valid or stop being so.
 */
template <class T>
class FRACDELAY_API delay_estimator : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<delay_estimator>;

    /*!
     * \param nchannels 2 to 64
     * \param max_lag the largest lead or lag, in samples; 1 to 2^21
     * \param window items between estimates, 64 to 2^22. Each estimate uses the last
     * max(window, 2 * max_lag) items
     * \param max_freq the largest frequency offset to search, 0 to 0.05 cycles per
     * sample; for complex samples only. With none, any offset is measured if the signal
     * is above the noise
     * \throws std::invalid_argument
     */
    static sptr make(int nchannels = 2, int max_lag = defaults::max_lag,
                     int window = defaults::window, std::optional<double> max_freq = {});

    //! Whether the channel's last estimate was valid.
    virtual bool locked(int channel = 1) const = 0;
};

using delay_estimator_ff = delay_estimator<float>;
using delay_estimator_cc = delay_estimator<gr_complex>;

} // namespace gr::fracdelay
