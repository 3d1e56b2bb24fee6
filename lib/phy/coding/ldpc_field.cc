// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/coding/ldpc_field.h"

#include "phy/coding/codec.h"
#include "phy/coding/ldpc_tables.h"

#include <algorithm>

namespace gr::vblast {

codeword_plan::codeword_plan(int n_bits, int room, int parts) : parts(parts), room(room)
{
    const auto has_spare = [&](int bits) { return room >= n_bits + bits / parts; };
    if (room <= 648) {
        length = has_spare(912) ? 1296 : 648;
    } else if (room <= 1296) {
        length = has_spare(1464) ? 1944 : 1296;
    } else if (room > 2592) {
        count = (n_bits - 1) / (1944 / parts * (parts - 1)) + 1;
    } else if (room > 1944) {
        count = 2;
        length = has_spare(2916) ? 1944 : 1296;
    }
    shortened = std::max(count * length / parts * (parts - 1) - n_bits, 0);
}

bool codeword_plan::punctures_too_much() const
{
    const int parity = count * length / parts;
    const int missing = std::max(n_unshortened() - room, 0);
    return (10 * missing > parity && 10 * shortened < 12 * missing * (parts - 1)) ||
           10 * missing > 3 * parity;
}

// One codeword's share of the field.
struct ldpc_field::codeword {
    // Where a total does not divide evenly, the first words get one more.
    static std::vector<codeword> all_of(const codeword_plan& plan)
    {
        const ldpc_code& code = ldpc_code_for(plan.length, plan.parts - 2);
        const int missing = plan.n_unshortened() - plan.room;
        std::vector<codeword> words;
        for (int index = 0, first = 0; index < plan.count; ++index) {
            const auto share = [&](int total) {
                return (std::max(total, 0) + plan.count - 1 - index) / plan.count;
            };
            const int n_kept = plan.length - share(plan.shortened) - share(missing);
            words.push_back({ &code, code.n_data() - share(plan.shortened), n_kept,
                              n_kept + share(-missing), first });
            first += words.back().n_sent;
        }
        return words;
    }

    // Calls visit(index in the field, index in the codeword) for each bit that is sent of it, but
    // for the rounds of repetition that are `done`.
    template <class Visit>
    void for_each_sent(const Visit& visit, int done = 0) const
    {
        const int shortened = code->n_data() - n_data;
        for (; done < n_sent; done += n_kept) {
            const int count = std::min(n_kept, n_sent - done);
            for (int i = 0; i < count; ++i) {
                visit(first + done + i, i < n_data ? i : i + shortened);
            }
        }
    }

    const ldpc_code* code;
    int n_data;
    int n_kept; // of the data and the parity; more may be sent, in repetition
    int n_sent;
    int first; // of its sent bits
};

void ldpc_field::encode(const codeword_plan& plan, const std::uint8_t* bits, std::uint8_t* coded)
{
    byte_vector whole;
    for (const codeword& word : codeword::all_of(plan)) {
        whole.assign(bits, bits + word.n_data);
        bits += word.n_data;
        word.code->encode(whole);
        whole.erase(whole.begin() + word.n_data, whole.begin() + word.code->n_data());
        for (int done = 0; done < word.n_sent; done += word.n_kept) {
            std::copy_n(whole.data(), std::min(word.n_kept, word.n_sent - done),
                        coded + word.first + done);
        }
    }
}

// The bits that were shortened away are known to be 0.
bool ldpc_field::decode_word(const codeword& word,
                             const soft_bit* coded,
                             std::vector<soft_bit>& soft)
{
    soft.resize(word.code->length());
    const auto parity = soft.begin() + word.code->n_data();
    std::fill(std::copy_n(coded + word.first, word.n_data, soft.begin()), parity,
              -ldpc_decoder::certain);
    std::fill(std::copy_n(coded + word.first + word.n_data, word.n_kept - word.n_data, parity),
              soft.end(), 0);
    word.for_each_sent(
        [&](int sent, int bit) {
            soft[bit] = static_cast<soft_bit>(std::clamp<int>(
                soft[bit] + coded[sent], -ldpc_decoder::certain, ldpc_decoder::certain));
        },
        word.n_kept);
    return d_decoder.decode(*word.code, soft);
}

// If all words have converged and a caller still asks, one of them is a wrong codeword.
void ldpc_field::decode(const codeword_plan& plan, const soft_bit* coded, std::uint8_t* bits)
{
    if (std::count(d_has_converged.begin(), d_has_converged.end(), false) == 0) {
        d_has_converged.assign(plan.count, false);
    }
    d_words.resize(std::max<std::size_t>(d_words.size(), plan.count));
    std::size_t index = 0;
    for (const codeword& word : codeword::all_of(plan)) {
        std::vector<soft_bit>& soft = d_words[index];
        d_has_converged[index] = d_has_converged[index] || decode_word(word, coded, soft);
        bits = std::transform(soft.begin(), soft.begin() + word.n_data, bits,
                              [](soft_bit x) { return x >= 0 ? 1 : 0; });
        ++index;
    }
}

void ldpc_field::find_extrinsic(const codeword_plan& plan,
                                const soft_bit* coded,
                                float* extrinsic) const
{
    std::size_t index = 0;
    for (const codeword& word : codeword::all_of(plan)) {
        const soft_bit* soft = d_words[index].data();
        if (d_has_converged[index++]) {
            word.for_each_sent([&](int sent, int bit) {
                extrinsic[sent] = soft[bit] >= 0 ? certain_llr : -certain_llr;
            });
        } else {
            word.for_each_sent([&](int sent, int bit) {
                extrinsic[sent] = static_cast<float>(soft[bit] - coded[sent]) /
                                  convolutional_code::soft_bit_scale;
            });
        }
    }
}

std::vector<std::pair<int, int>> ldpc_field::failed_bits(const codeword_plan& plan) const
{
    std::vector<std::pair<int, int>> failed;
    std::size_t index = 0;
    for (const codeword& word : codeword::all_of(plan)) {
        if (!d_has_converged[index++]) {
            failed.emplace_back(word.first, word.first + word.n_sent);
        }
    }
    return failed;
}

} // namespace gr::vblast
