// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::fracdelay
{

//! How symbol timing is measured. All but the first feed a second-order loop.
enum class detector {
    feedforward,    //!< the symbol-rate line, on both sides of each symbol
    gardner,        //!< the sample midway through each transition
    mueller_muller, //!< symbol centres and decisions; needs carrier lock
    zero_crossing,  //!< Gardner's, with decisions; needs carrier lock
    early_late,     //!< the power a quarter of a symbol to either side
    max_likelihood, //!< the signal times its slope
};

} // namespace gr::fracdelay
