// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocols/wifi/carriers.h"
#include "protocols/wifi/he/signal_coder.h"
#include "protocols/wifi/signal_fields.h"

namespace gr::vblast::wifi::he {

// Reads the signal fields that follow a repeated L-SIG: HE-SIG-A, and then any HE-SIG-B.
class header_reader
{
public:
    // Symbols are counted from L-SIG.
    struct span {
        int first;
        int count;
    };

    // `channel` is the strongest of the `whole` band. `repeat` has the values of RL-SIG on all
    // channels, and `points` what it sent on one. If it `may_be_legacy`, the repeat could be
    // chance.
    void start(const announcement& legacy,
               const band& whole,
               int channel,
               const gr_complex* repeat,
               const complex_vector& points,
               bool may_be_legacy);
    bool is_done() const { return d_step == step::done; }
    span wanted() const;
    // As protocol::read_header(), but the points are those of one channel. After a failure, the
    // same symbols may be given again.
    bool read(const complex_vector& soft, complex_vector& points);
    const announcement& said() const { return d_said; }

private:
    enum class step { signal_a, repeated_signal_a, common_field, user_fields, done };

    bool read_signal_a(const complex_vector& soft, complex_vector& points);
    bool read_repeated_signal_a(const complex_vector& soft, complex_vector& points);
    std::uint64_t decode_signal_a(const complex_vector& combined, complex_vector& sent);
    bool accept(const std::optional<announcement>& said);
    void learn_gains(const gr_complex* soft, const complex_vector& points);
    bool read_signal_b(const complex_vector& soft);
    std::vector<byte_vector> decode_signal_b(bool is_whole);
    bool count_signal_b();

    step d_step = step::done;
    band d_whole{};
    int d_channel = 0;
    bool d_may_be_legacy = false;
    announcement d_legacy;
    announcement d_said;
    frame_shape d_shape; // of a multi-user frame, while its HE-SIG-B is read
    signal_coder d_coder;
    std::vector<float> d_gains; // [channel][data carrier], summed over three symbols
    complex_vector d_kept;      // the values of a field's first symbols
    int d_n_read = 0;           // symbols of HE-SIG-B
};

} // namespace gr::vblast::wifi::he
