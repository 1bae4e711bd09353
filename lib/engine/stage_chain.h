// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/polyphase.h"
#include "engine/sharp_filter.h"
#include "simd/vector_loops.h"
#include <cstdint>
#include <gnuradio/fracdelay/signal_view.h>
#include <gnuradio/fracdelay/times.h>
#include <volk/volk_alloc.hh>

namespace gr::fracdelay::kernel
{

/*!
 * \brief Runs a resampling_plan.
 *
 * Each output depends only on the signal and on its own time and step. But the stages
 * keep what they have worked out for the next call, so a new signal needs a restart().
 */
template <class T>
class stage_chain
{
public:
    //! \param usual_step if a simple ratio, gets the same filter as a banded matrix
    stage_chain(std::shared_ptr<const resampling_plan> plan, position usual_step);

    const resampling_plan& plan() const { return *d_plan; }
    void restart();

    //! How many outputs have come from the banded matrix.
    int64_t banded_outputs() const { return d_banded_outputs; }

    //! \param when has no delays, and a step that the plan serves
    void evaluate(T* out, int64_t count, const signal_view<T>& x, const times& when);

private:
    //! A stretch of one stage's output.
    struct memo {
        //! Samples \p from to \p until. New ones come from make(out, first), which
        //! returns how many it made.
        template <class Function>
        const T* get(int64_t from, int64_t until, Function make);

        //! All that it holds, and zeros for an FFT to read past that.
        signal_view<T> padded();

        //! May drop what is before \p from. Returns the address of the next new sample.
        T* make_room(int64_t from, int64_t until);

        //! A group before the first is spare, for loops::short_farrow_down().
        T* address(int64_t number) { return &samples[number - first + loops::group]; }

        void clear() { end = first; }

        volk::vector<T> samples;
        int64_t first = 0;
        int64_t end = 0;
        int ahead = 0; //!< how far past \p until make() may go
    };

    const T* halved(size_t level, int64_t from, int64_t until, int more,
                    const signal_view<T>& x);
    void halve(T* out, int count, int room, size_t level, int64_t first,
               const octave_filter& filter, const signal_view<T>& x);
    std::pair<const T*, const T*> doubled(int64_t from, int64_t until,
                                          const signal_view<T>& x);
    const T* interleaved(int64_t from, int64_t until, const signal_view<T>& x);
    position for_band(position time) const;

    // Each makes a piece of at most so many outputs, and returns how many.
    int go_by_band(T* out, int64_t most, const signal_view<T>& x, position start);
    int go_up(T* out, int64_t most, const signal_view<T>& x, position start,
              position step);
    int go_down(T* out, int64_t most, const signal_view<T>& x, position start,
                position step);
    int interpolate_down(T* on_time, T* midpoints, int64_t most, const signal_view<T>& x,
                         const times& when);

    std::shared_ptr<const resampling_plan> d_plan;
    std::vector<memo> d_halved; // after each halving
    memo d_midpoints;           // halfway between the samples of the lower rate
    memo d_on_time;             // at the times of those samples
    std::optional<sharp_filter<T>> d_sharp;
    int64_t d_doubled_until = 0; // what the present call needs of the two, going up
    times d_expected{};    // what the next call must ask for, to reuse the two going down
    int64_t d_outputs = 0; // since the two last started afresh
    volk::vector<T> d_edge; // zero-padded input at the ends of the view
    volk::vector<T> d_spare;

    position d_usual_step;
    position d_band_step;
    bool d_may_band = false; // in the present call
    loops::band_loop d_band = loops::band(floats_in<T>);
    std::shared_ptr<const polyphase> d_phases; // for the usual step, or null
    int d_band_piece = 0;                      // outputs that it makes at a time
    int d_fewest_banded = 0;                   // outputs of a call
    int64_t d_banded_outputs = 0;
};

} // namespace gr::fracdelay::kernel
