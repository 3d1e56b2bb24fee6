// SPDX-License-Identifier: GPL-3.0-or-later
// The unit tests lie beside the code, as qa_*.cc, and are linked into one program with this.

#define BOOST_TEST_MODULE core
#include <boost/test/unit_test.hpp>
