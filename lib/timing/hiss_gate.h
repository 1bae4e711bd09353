// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <gnuradio/gr_complex.h>
#include <optional>

namespace gr::fracdelay::kernel
{

/*!
 * \brief Gains that turn down the hiss around a burst in one frame.
 *
 * An FM receiver is loudest where it has no signal, so a short burst drowns in its own
 * frame. The burst shows as a stretch that is both quieter and smoother than the rest.
 */
class hiss_gate
{
public:
    //! None if the samples have no such stretch.
    static std::optional<hiss_gate> of(const gr_complex* samples, int count);

    //! To the same samples. What passes is left with no mean.
    void apply(gr_complex* samples, int count) const;

private:
    static constexpr int parts = 32;

    std::array<float, parts + 1> d_gains{}; // where the parts meet
};

} // namespace gr::fracdelay::kernel
