// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "design/resampling_plan.h"
#include "simd/band_matrix.h"
#include <gnuradio/fracdelay/times.h>
#include <optional>

namespace gr::fracdelay::kernel
{

/*!
 * \brief A plan's response(), as stored taps for each phase of a simple ratio.
 *
 * It is the same filter, so a signal can pass between the two at any output.
 */
struct polyphase {
    //! \param step in the samples that it reads
    //! \returns null unless the ratio is simple and stored taps would be cheaper
    static std::shared_ptr<const polyphase>
    of(const std::shared_ptr<const resampling_plan>& plan, position step,
       int strip_outputs, int stride);

    struct place {
        int64_t period_start; //!< a sample
        int output;           //!< in that period
    };
    //! Nothing if \p time falls between the phases.
    std::optional<place> place_of(position time) const;

    band_matrix matrix;
    //! The first output whose time is i / size() past a sample.
    std::vector<int> output_of_phase;
};

} // namespace gr::fracdelay::kernel
