// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/resampler.h"
#include "stream/command_queue.h"
#include "stream/warner.h"
#include <cstdint>
#include <gnuradio/fracdelay/signal_view.h>
#include <vector>

namespace gr::fracdelay::streaming
{

using kernel::forever;
using kernel::position;
using kernel::times;

//! The inputs that the next output may read.
struct reach {
    int64_t cursor;
    int64_t behind;
    int64_t ahead;
    double pace = 1;   //!< nominal inputs per output
    int64_t early = 0; //!< further inputs that are taken as soon as they come
    int64_t past = 0;  //!< earlier inputs that are kept, as a command may need them
};

//! The values on a control input that have not been used yet.
struct control_items {
    const float* floats = nullptr;
    int64_t count = 0;
    const double* doubles = nullptr; //!< in place of the floats
    bool ran_dry = false;            //!< an output is waiting for more

    double operator[](int64_t i) const { return doubles ? doubles[i] : floats[i]; }

    void drop(int64_t used)
    {
        count -= used;
        if (doubles)
            doubles += used;
        else
            floats += used;
    }
};

//! How much of a stream has come. Its items count from 0, and each burst is a stream.
struct extent {
    int64_t end = 0;
    bool ended = false;
    bool is_burst = false;
    bool tails = false;       //!< the outputs go on for as long as the filter rings
    bool leads_in = false;    //!< and they begin as soon as it does
    bool has_control = false; //!< a float comes with each item
    control_items control{};
    int64_t first_item = 0; //!< the caller's number for item 0, for warnings

    //! Readies the delay lines for a longer reach. Returns false if memory lacks.
    std::function<bool(const reach&)> make_room{};

    //! How many of \p most outputs, one for each input from \p item on, can be made by a
    //! filter that reads \p ahead items further.
    int64_t ready(int64_t item, int64_t ahead, int64_t most) const
    {
        return std::clamp<int64_t>(end - (ended ? 0 : ahead) - item, 0, most);
    }
};

template <class T>
struct input : extent {
    std::vector<kernel::signal_view<T>> signals; //!< one for each channel
};

//! Where outputs go.
struct outputs {
    void* const* ports = nullptr;
    size_t nports = 0;
    int64_t room = 0;
    int64_t written = 0;

    //! The place of the next output, or null if the port is not connected.
    template <class Item>
    Item* next(size_t port) const
    {
        return port < nports && ports[port] ? static_cast<Item*>(ports[port]) + written
                                            : nullptr;
    }
};

//! The input times of one port's outputs, which is all that moving tags needs.
struct timing {
    times last_run;
    position next;
    kernel::rates rates{ 1, 1 };
    int64_t lead_in = 0;     //!< a delay's outputs before the one for item 0
    bool has_jumped = false; //!< samples were dropped or added just before the last run
};

struct no_command {
};

/*!
 * \brief An algorithm as the driver sees it: a filter, its state and its commands.
 *
 * A processor knows nothing of buffers, burst marks, tags or threads. Its outputs may
 * depend on the signal and on the output at which each command was obeyed, but not on how
 * many are requested at a time. Its constructor takes a warner first; afterwards it
 * never throws, but meets a command, or ignores it whole and warns.
 */
template <class T, class Command = no_command>
class processor
{
public:
    using sample = T;
    using command = Command;

    virtual ~processor() = default;

    //! Prepares for a stream or burst. Only a \p new_run also resets elapsed time.
    virtual void begin(const extent& in, bool new_run) = 0;

    virtual reach reads() const = 0;

    //! Writes one run of up to \p most outputs; none if it has to wait for input. Once
    //! the input has ended, a run must be marked last. A burst's last run is not empty.
    virtual run make(input<T>& in, const outputs& out, int64_t most) = 0;

    virtual timing timing_of(int port) const = 0;

    //! Called before a command is queued, to do any work that is too slow for obey().
    virtual void prepare(Command&) {}

    //! Takes effect from the next output.
    virtual void obey(const Command&) {}

    //! Counts the outputs left of a burst of \p length items, since the length tag goes
    //! out first. A processor that cannot see that far counts fewer, and is asked again.
    virtual int64_t count_outputs(const input<T>&, int64_t length,
                                  command_queue<Command>&)
    {
        return length;
    }
};

} // namespace gr::fracdelay::streaming
