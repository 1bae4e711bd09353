// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <deque>
#include <gnuradio/fracdelay/times.h>
#include <gnuradio/tags.h>

namespace gr::fracdelay
{

//! Keeps each tag until the output that is nearest to its sample.
class tag_mover
{
public:
    //! \param tag with its input item as its offset, and none earlier than the last
    void push(tag_t tag) { d_waiting.push_back(std::move(tag)); }

    /*!
     * \brief Calls place(tag, i) for each tag that belongs on output i of a run.
     * \param step nominal inputs per output
     */
    template <class Function>
    void move(const kernel::times& when, int64_t count, kernel::position step,
              Function place)
    {
        for (int64_t i = 0; !d_waiting.empty(); d_waiting.pop_front()) {
            const auto sample = static_cast<int64_t>(d_waiting.front().offset);
            i += when.after(i).first_reaching(nearest_from(sample, step), count - i);
            if (i == count)
                return;
            place(d_waiting.front(), i);
        }
    }

    //! Calls place(tag) for every tag that is left.
    template <class Function>
    void flush(Function place)
    {
        for (; !d_waiting.empty(); d_waiting.pop_front())
            place(d_waiting.front());
    }

    void clear() { d_waiting.clear(); }

    //! The output nearest to \p sample is the first whose time has reached this.
    static kernel::position nearest_from(int64_t sample, kernel::position step)
    {
        return kernel::position{ sample } - kernel::position::from(step.to_double() / 2);
    }

private:
    std::deque<tag_t> d_waiting;
};

} // namespace gr::fracdelay
