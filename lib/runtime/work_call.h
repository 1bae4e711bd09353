// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstdint>
#include <gnuradio/types.h>

namespace gr::fracdelay
{

//! Items of a control input.
struct control_items {
    const float* data;
    int64_t count;
};

//! One call of general_work().
struct work_call {
    const gr_vector_void_star* outputs = nullptr;
    int64_t room = 0;
    int64_t available = 0; //!< of every signal
    control_items control{};
    int64_t written = 0;
    int64_t controls_used = 0;
    bool lacks_control = false;
    bool is_last = false; //!< no input follows

    //! Up to \p wanted of the control's next items. Only a \p peek leaves them there.
    control_items take_control(int64_t wanted, bool peek)
    {
        const control_items taken{ control.data, std::min(control.count, wanted) };
        lacks_control = taken.count < wanted;
        if (!peek) {
            control = { control.data + taken.count, control.count - taken.count };
            controls_used += taken.count;
        }
        return taken;
    }
};

} // namespace gr::fracdelay
