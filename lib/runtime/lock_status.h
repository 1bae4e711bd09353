// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/basic_block.h>

namespace gr::fracdelay
{

//! One channel's lock, whose changes go out on its block's port "status".
class lock_status
{
public:
    static pmt::pmt_t port() { return pmt::mp("status"); }

    void update(basic_block& owner, int channel, bool locked)
    {
        if (locked == d_locked)
            return;
        d_locked = locked;
        pmt::pmt_t message =
            pmt::dict_add(pmt::make_dict(), pmt::mp("channel"), pmt::from_long(channel));
        owner.message_port_pub(
            port(), pmt::dict_add(message, pmt::mp("locked"), pmt::from_bool(locked)));
    }

    bool locked() const { return d_locked; }

private:
    bool d_locked = false;
};

} // namespace gr::fracdelay
