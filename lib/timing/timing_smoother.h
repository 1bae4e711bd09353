// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "timing/line_fitter.h"
#include "timing/timing_line.h"
#include <cstdint>
#include <functional>

namespace gr::fracdelay::kernel
{

/*!
 * \brief Averages the timing line's noisy readings into the symbol clock's phase.
 *
 * Each reading is weighted by its own noise. A long window finds the steady clock that
 * fits them best, and that clock coasts on where it finds none. Ever shorter windows then
 * each replace the clock so far with their own fit, but only where the readings
 * contradict it. So a steady signal gets the precision of the longest window, and a burst
 * its own phase.
 *
 * Time is counted in readings, and phase in cycles, less the nominal clock's.
 */
class timing_smoother
{
public:
    struct knot {
        std::complex<float> phasor; //!< of magnitude 1
        float frequency;
        float evidence; //!< for this clock, as a log likelihood ratio
        float doubt;    //!< 1 where a longer window has been overruled
    };

    //! Writes \p count readings from number \p first on, and returns how many there were.
    using source =
        std::function<int64_t(line_reading* out, int64_t first, int64_t count)>;

    /*!
     * \param half half the length of the longest window
     * \param deviation the largest frequency
     * \param variance see timing_line::variance()
     */
    timing_smoother(int half, double deviation, double variance);

    //! Starts afresh, at reading 0.
    void start();

    //! How far past its knots step() may ask for readings.
    int lead() const { return d_lead; }

    //! The next \p count knots, at most most_knots.
    const knot* step(int count, const source& measure);
    static constexpr int most_knots = 16;

private:
    //! What one window makes of the clock so far.
    struct verdict {
        line_fitter::fit fit;
        float weight = 0; //!< of the fit, against the clock so far
    };

    //! A weighted reading along the clock so far, twice across it, and its noise; or the
    //! factors by which a window sums those. Four floats are one vector operation.
    using comparison = std::array<float, 4>;

    struct scale {
        scale(int half, double deviation);

        line_fitter fitter;
        int hop;
        std::vector<comparison> window;
        std::vector<comparison> comparisons;
        std::vector<knot> knots;
        int64_t compared = 0; //!< readings
        int64_t done = 0;     //!< knots; also the centre of the last window
        verdict last{};
    };

    void read_until(int64_t end, const source& measure);
    void extend(size_t level, int64_t end, const source& measure);
    verdict judge(size_t level, int64_t centre, const source& measure);
    verdict follow(const line_fitter::span& readings, scale& longest);
    void compare(size_t level, int64_t end);
    verdict challenge(const line_fitter::span& readings, size_t level, int64_t centre);
    void cross_fade(size_t level, const verdict& next);
    void drop_old();

    std::vector<scale> d_scales; // the longest first
    int d_neighbours;            // on each side, that tell a reading's noise
    int d_lead;
    double d_deviation;
    float d_variance;

    int64_t d_base = 0; // the number of each vector's first entry
    std::vector<line_reading> d_measured;
    std::vector<reading> d_readings;
    int64_t d_measured_count = 0;
    int64_t d_read = 0;
    int64_t d_signal_end = 0;
    int64_t d_next = 0;
    steady_clock d_coasting;
    bool d_has_found = false;
};

} // namespace gr::fracdelay::kernel
