// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "timing/line_parts.h"
#include "timing/partition.h"
#include "timing/running_clock.h"
#include "timing/segment_fitter.h"
#include <cstdint>
#include <functional>

namespace gr::fracdelay::kernel
{

// Log likelihood ratios, which noise alone takes past L once in e^L segments.
constexpr float to_lock = 12;
constexpr float to_stay_locked = 4;

/*!
 * \brief Turns the timing line's noisy readings into the symbol clock's phase.
 *
 * The readings are taken to be segments, each on the running clock or on one of its own.
 * A partition finds the segments, and each gets whichever clock is likelier. So a steady
 * signal has the precision of a long window, and a burst its own phase and rate.
 * docs/timing-method.md has the equations.
 *
 * Time is counted in readings, and phase in cycles, less the nominal clock's.
 */
class timing_smoother
{
public:
    struct knot {
        std::complex<float> phasor;
        float frequency;
        float evidence; //!< for this clock here, as a log likelihood ratio
        bool is_smooth; //!< cross-faded between successive fits of the running clock
    };

    //! Writes \p count readings from number \p first on, and returns how many there were.
    using source =
        std::function<int64_t(line_reading* out, int64_t first, int64_t count)>;

    struct settings {
        int half;            //!< of the running clock's window
        int64_t most_ahead;  //!< the limit on ahead(), which is at least 2
        double deviation;    //!< the largest frequency
        double variance;     //!< see timing_line::variance()
        double level_looks;  //!< see timing_line::level_looks()
        double cycles_apart; //!< of the line, from one reading to the next
    };

    explicit timing_smoother(const settings& given);

    //! Starts afresh, at reading 0.
    void start();

    //! How many readings past its first knot step() may ask for.
    int ahead() const { return d_ahead; }

    //! The next few knots. They are valid until the next call.
    const std::vector<knot>& step(const source& measure);

private:
    //! Readings. The partition's work grows with this. Longer packets use the running
    //! clock.
    static constexpr int longest_segment = 128;

    //! A boundary is a few readings uncertain, and a packet's outermost symbols matter.
    //! So a sure clock also rules this many readings to either side, unless a nearer one
    //! does.
    static constexpr int overhang = 8;

    //! The evidence that a segment is surely on the running clock.
    static constexpr double to_go_on = 8;

    //! A segment, and the clock that it is on.
    struct verdict {
        partition::segment place;
        bool follows_signal = false;
        bool follows_own = false; //!< a segment that was surely on a clock of its own
        std::optional<segment_fitter::fit> own{};     //!< once it has been fitted
        std::optional<segment_fitter::match> match{}; //!< with the latest running fit
        std::optional<line_parts> parts{};            //!< along the clock it is on
        bool is_own = false;
        std::optional<double> fade{}; //!< 0 if only d_before fits; 1 if only d_after
        double evidence = 0;
        double support = 0; //!< like evidence, but more lenient; decides the lock
        double claim = 0;   //!< its priority for the knots in and around it
    };

    void read(const source& measure);
    void judge_segments();
    void judge(verdict& segment);
    void choose_clock(verdict& segment, segment_fitter::span readings,
                      segment_fitter::match running);
    void share_window(verdict& segment, double running) const;
    void remember_parts();
    void check_parts(verdict& segment, segment_fitter::span readings,
                     const steady_timing& running, bool shares);
    bool is_pause(int64_t at, const verdict& ruler) const;
    const verdict* ruling(int64_t at) const;

    const float d_cycles_apart;
    const int d_longest; // of the partition's segments that have a clock
    const int d_hop;
    const int d_ahead;
    running_clock d_running;
    partition d_partition;
    segment_fitter d_fitter;
    const int d_behind; // readings that are kept before the next knot
    std::vector<line_reading> d_fresh;
    delay_line<line_reading> d_measured;
    bool d_has_ended = false;

    int64_t d_next = 0;        // the next knot's number
    line_fitter::fit d_before; // the running clock at that knot,
    line_fitter::fit d_after;  // and a hop later
    double d_usual_frequency = 0;
    bool d_were_symbols = false; // surely, at the last knot
    line_parts d_recent_parts;   // of the last segments on the running clock
    std::vector<partition::segment> d_segments;
    std::vector<verdict> d_verdicts;
    std::vector<verdict> d_earlier_verdicts;
    std::vector<knot> d_knots;
};

} // namespace gr::fracdelay::kernel
