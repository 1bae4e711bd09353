// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "clocks/bridge_controller.h"
#include "stream/comparison.h"
#include <gnuradio/block.h>

namespace gr::fracdelay
{

//! Opens the port "status", and returns a function that sends a lock state there.
std::function<void(bool locked, std::optional<double> sps)>
open_symbol_status_port(block& owner);

//! Opens "status" and "estimate", and returns a listener that sends results there.
streaming::comparison_listener open_comparison_ports(block& owner);

//! Opens "status", and returns a function that sends a clock bridge's figures there.
std::function<void(const clocks::bridge_controller&)>
open_bridge_status_port(block& owner);

} // namespace gr::fracdelay
