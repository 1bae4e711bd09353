// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stream/bridge_processor.h"
#include <gnuradio/fracdelay/clock_bridge.h>

namespace gr::fracdelay
{

//! A bridge that asks \p now for the time, in seconds. Tests give it one of their own.
template <class T>
typename clock_bridge<T>::sptr
make_clock_bridge(const streaming::bridge_settings& settings,
                  std::function<double()> now);

} // namespace gr::fracdelay
