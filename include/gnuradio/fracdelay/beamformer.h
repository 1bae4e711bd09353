// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fracdelay/multitap_delay.h>

namespace gr::fracdelay
{

/*!
 * \brief y[n] = the sum over inputs of gains[p] * x_p(n - delays[p]): a multitap delay
 * with an input for each path.
 *
 * A command acts on the same output in every channel. The sum is not scaled, and carries
 * the tags of input 0.
 */
template <class T>
class FRACDELAY_API beamformer : public multitap_delay<T>
{
public:
    using sptr = std::shared_ptr<beamformer>;

    //! The parameters are as for multitap_delay::make(), for 1 to 64 inputs.
    //! \throws std::invalid_argument
    static sptr
    make(const std::vector<double>& delays,
         const std::vector<std::complex<double>>& gains = {}, bool separate = false,
         const std::optional<interpolator>& design = {},
         std::optional<double> min_delay = {}, std::optional<double> max_delay = {},
         const std::optional<bursts>& marks = {}, double bandwidth = defaults::bandwidth,
         double error_db = defaults::error_db, double carrier = 0);
};

using beamformer_ff = beamformer<float>;
using beamformer_cc = beamformer<gr_complex>;

} // namespace gr::fracdelay
