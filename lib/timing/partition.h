// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "timing/timing_line.h"
#include <cstdint>
#include <deque>

namespace gr::fracdelay::kernel
{

//! The log likelihood ratio of a timing line against noise, given the squared coherence
//! of the band's two edges over \p looks independent observations.
float evidence_of(float coherence_squared, float looks);

//! The inverse of evidence_of(): returns the squared coherence.
float coherence_for(float evidence, float looks);

/*!
 * \brief Cuts the readings into the likeliest segments, each of one level, and with
 * either one steady clock or none.
 *
 * This is optimal partitioning: the best cut up to now is the best cut up to some earlier
 * start, and one segment since. Among starts of similar age, only the best is kept. Time
 * is counted in readings.
 */
class partition
{
public:
    struct segment {
        int64_t first;
        int64_t end;
        bool operator==(const segment& other) const
        {
            return first == other.first && end == other.end;
        }
    };

    /*!
     * \param longest the most readings on one clock
     * \param deviation the largest frequency, in cycles per reading
     * \param looks, level_looks how many independent values a reading's line and its
     * level amount to
     */
    partition(int longest, double deviation, double looks, double level_looks);

    void start();

    //! Segments begin and end on multiples of this many readings.
    static constexpr int cell = 2;

    void add_cell(const line_reading* readings);
    int64_t end() const { return d_cells * cell; }

    //! The segments that end after \p from, as the readings so far have it.
    void best(int64_t from, std::vector<segment>& segments);

private:
    //! A start from which the last segment may run.
    struct candidate {
        int64_t first = 0; //!< cell
        double before = 0; //!< the score up to there
        double level = 0;  //!< summed since
        double score = 0;  //!< up to now
        //! The timing line summed at each frequency: real parts, then imaginary.
        volk::vector<float> sums{};
    };

    int64_t age_of(const candidate& each) const { return d_cells - each.first; }
    void begin_candidate();
    void end_stretch();
    void thin_out();

    const int d_longest; // cells
    const float d_looks;
    const double d_level_looks;
    int d_period;                 // of the table, in readings
    int d_frequencies;            // padded to whole vectors
    volk::vector<float> d_table;  // a row of phasors for each reading
    volk::vector<float> d_turned; // the latest stretch, at each frequency
    volk::vector<float> d_logs;

    std::vector<candidate> d_candidates; // oldest first
    size_t d_count = 0;                  // of those that are in use
    int64_t d_cells = 0;
    double d_score = 0;
    int d_stretch = 0; // the cells since the starts were last scored
    double d_stretch_level = 0;
    // Where the best last segment begins, as of each of the latest cells.
    std::deque<int64_t> d_firsts;
};

} // namespace gr::fracdelay::kernel
