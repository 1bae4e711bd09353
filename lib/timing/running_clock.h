// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "timing/line_fitter.h"
#include "timing/timing_line.h"
#include <cstdint>
#include <gnuradio/fracdelay/delay_line.h>

namespace gr::fracdelay::kernel
{

//! The steady clock that fits a long window of readings best. Where the window shows no
//! clock, the last one is extrapolated. Time is counted in readings.
class running_clock
{
public:
    /*!
     * \param half half the window's length
     * \param ahead how far past a window's centre readings may have come
     * \param deviation the largest frequency
     * \param variance see timing_line::variance()
     */
    running_clock(int half, int ahead, double deviation, double variance);

    void start();

    //! Takes the new readings. The last few wait for their neighbours, until the end.
    void take(const signal_view<line_reading>& measured, bool has_ended);

    //! Moves the window on to \p centre, and returns the clock there.
    line_fitter::fit fit_at(int64_t centre);

    //! The readings that would give the window's evidence if they were weighted alike.
    double effective_length() const { return 4.0 / 3 * d_fitter.half(); }

    bool has_found() const { return d_has_found; }

    //! How many readings on each side are used to estimate a reading's noise.
    int neighbours() const { return d_neighbours; }

private:
    line_fitter::fit fit_window();

    const int d_neighbours;
    const double d_deviation;
    const float d_variance;
    line_fitter d_fitter;
    std::vector<reading> d_fresh;
    delay_line<reading> d_readings;

    int64_t d_centre = 0;
    int64_t d_next_fit = 0;
    line_fitter::fit d_fit;
    steady_timing d_coasting;
    bool d_has_found = false;
};

} // namespace gr::fracdelay::kernel
