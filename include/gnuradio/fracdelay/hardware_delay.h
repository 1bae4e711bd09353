// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fracdelay/delay_block.h>
#include <gnuradio/fracdelay/hardware_core.h>
#include <memory>

namespace gr::fracdelay
{

/*!
 * \brief Delays bit for bit as a hardware_core with a max_delay does.
 *
 * The input is rounded to the core's data bits, with full scale at 1, and the delay to
 * its fraction bits. The block is causal, so the core's latency() adds to the delay.
 */
template <class T>
class FRACDELAY_API hardware_delay : public delay_block
{
public:
    using sptr = std::shared_ptr<hardware_delay>;

    /*!
     * \param core serves real and complex samples alike
     * \param delay samples, 0 or more; for a sinc, its fraction plus whole samples
     * \param max_delay a limit in samples, as for sinc_delay. If the core has a
     * max_delay, the whole samples stop there too
     * \param tag_key stream tags of this name are commands
     * \throws std::invalid_argument
     */
    static sptr make(const hardware_core& core, double delay,
                     std::optional<double> max_delay = {},
                     const std::string& tag_key = "");

    //! Glides to \p delay over the next \p ramp items; 0 jumps. A sinc core only jumps.
    virtual void set_delay(double delay, double ramp = 0) = 0;
};

using hardware_delay_ff = hardware_delay<float>;
using hardware_delay_cc = hardware_delay<gr_complex>;

} // namespace gr::fracdelay
