// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::fracdelay
{

//! The timing error detector. feedforward, msk and oqpsk are feed-forward estimators;
//! the others drive a second-order loop.
enum class detector {
    feedforward,    //!< the symbol-rate spectral line from the two band edges
    gardner,        //!< the sample midway through each transition
    mueller_muller, //!< symbol centres and decisions; needs carrier lock
    zero_crossing,  //!< Gardner's, with decisions; needs carrier lock
    early_late,     //!< the power a quarter of a symbol to either side
    max_likelihood, //!< the signal times its slope
    msk,   //!< feed-forward, for MSK, GMSK and GFSK as IQ; samples between symbols
    oqpsk, //!< feed-forward, for offset QPSK; samples the centres of one rail
};

} // namespace gr::fracdelay
