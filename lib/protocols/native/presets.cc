// SPDX-License-Identifier: GPL-3.0-or-later
// The formats that have names. Recordings depend on them: they never change.

#include "detector/arguments.h"

#include <gnuradio/vblast/frame_format.h>

#include <algorithm>
#include <array>
#include <bitset>
#include <string_view>

namespace gr::vblast {
namespace {

// Points that look random: two powers of j in each hexadecimal digit. They are the lowest two bits
// of each byte of SHAKE128 of "short", "pilots" and "training 0" to "training 7".
constexpr std::string_view short_points =
    "a86f03972b55a61053a945bc46d5356a146c3467248c1d676b3ee2fa480e9a44111fd0a344567d509ae8"
    "779e622ee4f12680172f0";
constexpr std::string_view pilot_points =
    "5188f2f6705912a9aa2333c43d5a68b1d844b09c015d524c060ea727b9bc035daad480f357739b592b80"
    "cbcfd0db9bad7f7ec19ca11c091475e9905e727b04f52842ddd1791e9b6e90e10ab581e9e1e8ad756512"
    "1debfd331879b0ea96911f8f61fcd26ca8440236c5f5bd9493bade81";
constexpr std::array<std::string_view, 8> training_points = {
    "a64f9de0a3d3e665b48c17458754b7203461028574ca99d2abf628425e28d83b69f0834981926c286b75"
    "4bb0d90e2f40c058bed71931105255064dfed2812b1b131ed7090faf92706d8ca05fd797b31198f5e294"
    "76aa753f13bcf9ec4563e2cb550e8863ffbd89122d00c261b87251aa06fd188f8809eed2b5acd3d3bc93"
    "f1aa97da34bc262bd99992fdfd78845ce04ac641daa9b3a18f227b2f67c9efce0f9699d1d684a2e48c8a"
    "cef28511577695895d9b661d68bcc53dbf8aca3a70534116d6513937888c71b458c14ff32ee23ee69d6f",

    "a5a912aa9255f71e75db275f758770f48add949586c90da6302d7dbfba4336e04ca06458ba3585f83790"
    "0c14780ef178fd5a980b5439b4553d5141950a2c2082db1538ae34ea37a2a1f2132411a07c11dd60ad9a"
    "cad84a7acc30fbe35a7d17a152321ec5c2998975611120088380c905f35ffb68a659c58555dd81c4c791"
    "8e81bb0b897f80e6c7869537d7ff1a37ea5f38e85be0ab8c4a544301c266ce46cc61fc54bad3019ee92c"
    "b458889945f6a4ef881175e8cdf3f64052e27a19ea699ed9993c01605d59cc75c00a73860e0c06aa739b",

    "e97833071f00b63af0aa6f94330f934faee5212120c847e484f5659f45eebde85dcbf5cb15f27b6bae09"
    "57fedf4e42c2c2c90d08d3e458f09f16477e12377d052f458f0d4b4ea1a301f7aaed72199c82e2c0c379"
    "c9f389acefff79136f7ad39215625cbcfb09817fc53bf59db3b430772b4ce7bfc75f6bd324eeb066fc70"
    "4c495254c4586fb3b48357b1857bd3a822031e79650371668326e2f42c1ce08c289cbbb7f4975be7bd59"
    "f991045f7e1f32aef9953a8745b6b75adca22008df0dd59a2d7d8496d56da28e0494f0e907426fbb23c0",

    "2b7ad611cc203fc01acfa7b7257bc686c811cc7cd28eb768534b8a8f9db68ff447f94e8f590660ee9163"
    "3d6105199bcb1712a0466b696d28169218c7932217f6977b20fb1d58b69fe744b39301ad422d80f3619d"
    "bfb54d36e3af0c8f88276772ef7992a8d002155d98f6853f15d6c334256f55853aa14bfcc9e6a4235cc3"
    "60d3bf03b30adcd7f9f9e9e8acd5f6cc66beb53c45a14131425a123ede078f5596b777752e390870f211"
    "4a9b2d6eead0a7a7c5d80abf040c7763a2a421d42dc6c2f74fba1f6d98247d7ea83ec5cd3614c0bef655",

    "7ee18bc6ac59ad548969feb69e3e22c7ff5dd8e9bb0d62dc20405e62ae168b5ec1eb401d9045582cfac8"
    "4380b7b91f6ddd30eab4321e518ae166858227dec0a83d502583083514eb05f239cc0135695934ff3b20"
    "c2aeba5d4447fb6e22ab8e965a00108e7f81726e312f40ddb0b91c4cd9eadd914216ae032a7254034a5a"
    "4f229eeb07cd27314d04ffdebdbbdb6329c8ab3f9033a8f78aa0ac32b2708009a0da457337ee0851e9ca"
    "5003618bd3d5a6065202a70d824760a30436c21904370cf3992b36409f4c00135e50e6e04132a652a9ea",

    "c671bc4500a4845abd2131095e7e56c4e3d84d2c6176848ca12db1c570d6c6ae3352c915a4528f441fb5"
    "f62a7abeaa65eb1b4f3a624275fd352880c6816ce579a4f10540c93b8b4605b8986b4cb1edbfc1e2e29d"
    "d83013e9376444ffecfab67c7c4570b576939ad281494f5a39597a51cc566c7970bdd9ea510991383e2c"
    "bb1a200509a2061cf9cddfa799949ae979a55c1b31d6b3b56377d04e4792729c57b9eff5fa2b253723bc"
    "1e08bd277ae233466d66a229200fc424fa36e2ca590b2f4af2dfbd3d4d7dfe6b91e99734195d0eff5237",

    "3036a76b3356cbe066737d391076582462fbd9618ecdb6bb8fd83b2f18047e7ea0d290503f5423fa8c54"
    "621eb4ef0804e19393092a6519dcefa0de99be966230c700e41da694d258d01bba91cc8d81aecce3da9c"
    "d489982947f15c5afbd39d515a4b5c3434278601c6868d1948512c53f0601404381ed0242b773a4b8eec"
    "51c09755ccb4653ae326690381b921aaf0afa6432190b67185b2e2f85e4b506bb5059815f070e9229b0a"
    "f58b314f48126740fa1f0b55239c14a6fbd003b85e3860c402d529678356784ca715973cdf1be077ff65",

    "7251ccbba66c25b4355cb6f6510a700cf19d9af762f0fed63f7b8348266f0adb2f3d82043fad917cc2a6"
    "0ae6c8e452f1ff700b1750ae166a508b53f2a00f42752b6b5953fa746f982478276c9caa831969a06280"
    "e9622c979a581889d2781f9e466a9becd202c9def220b97ce8ae2462a5088987208ae3c8831445de4ef0"
    "e178d236313a3bdc50189da95316119a194bde466af06985ba0a156e06dedf121ee0dc9d9f76da0d3a14"
    "0ac6c460a1984999ba2e2e2e1b7a16126200316c8e78e9668ce1e6182a2728d8ff593a05830d1c9842e7"
};

// Those of IEEE 802.11ac for one to eight streams, in samples at 20 MS/s.
constexpr std::array<float, 8> wifi_shifts = { 0, -8, -4, -12, -7, -13, -2, -15 };

struct numerology {
    std::string_view name;
    int fft_len;
    int prefix_len;
    int edge; // the outermost carrier
    int first_pilot;
    int pilot_step;
    int least_training;
};

constexpr std::array<numerology, 3> numerologies = { {
    { "default", 64, 16, 26, 7, 14, 4 },
    { "wifi", 64, 16, 28, 7, 14, 4 },
    { "wide", 1024, 128, 420, 15, 30, 2 },
} };

gr_complex point(std::string_view points, std::size_t index)
{
    constexpr std::array<gr_complex, 4> powers = { { { 1, 0 }, { 0, 1 }, { -1, 0 }, { 0, -1 } } };
    const std::size_t digit = std::string_view("0123456789abcdef").find(points[index / 2]);
    return powers.at(index % 2 == 0 ? digit / 4 : digit % 4);
}

float walsh(int row, int column) { return std::bitset<8>(row & column).count() % 2 != 0 ? -1 : 1; }

// Every `step`-th carrier in use, at the power of a whole symbol, with one column of Walsh signs.
known_symbol known(const numerology& sizes, int n_tx, std::string_view points, int step, int column)
{
    known_symbol symbol{ std::vector<gr_complex>(n_tx * static_cast<std::size_t>(sizes.fft_len)),
                         sizes.prefix_len, 1 };
    const int per_side = sizes.edge / step;
    const auto size = static_cast<float>(std::sqrt(static_cast<double>(sizes.edge) / per_side));
    for (int i = 0; i < 2 * per_side; ++i) {
        const int carrier = step * (i - per_side + (i < per_side ? 0 : 1));
        for (int tx = 0; tx < n_tx; ++tx) {
            symbol.values[tx * sizes.fft_len + sizes.fft_len / 2 + carrier] =
                size * walsh(tx, column) * point(points, i);
        }
    }
    return symbol;
}

} // namespace

frame_format preset_format(const std::string& name, int n_tx)
{
    const auto* sizes = std::find_if(numerologies.begin(), numerologies.end(),
                                     [&](const numerology& n) { return n.name == name; });
    if (sizes == numerologies.end()) {
        refuse("the preset is '", name, "'; it must be default, wifi or wide");
    }
    require_range("n_tx", n_tx, 1, 8);
    frame_format format;
    format.n_tx = n_tx;
    format.fft_len = sizes->fft_len;
    format.prefix_len = sizes->prefix_len;
    format.cyclic_shifts.assign(wifi_shifts.begin(), wifi_shifts.begin() + n_tx);
    for (int carrier = -sizes->edge; carrier <= sizes->edge; ++carrier) {
        if (std::abs(carrier) % sizes->pilot_step == sizes->first_pilot) {
            format.pilot_carriers.push_back(carrier);
        } else if (carrier != 0) {
            format.data_carriers.push_back(carrier);
        }
    }
    const int n_pilots = static_cast<int>(format.pilot_carriers.size());
    for (int symbol = 0; symbol < 16; ++symbol) {
        for (int tx = 0; tx < n_tx; ++tx) {
            for (int pilot = 0; pilot < n_pilots; ++pilot) {
                format.pilot_values.push_back(walsh(tx, symbol + pilot) *
                                              point(pilot_points, symbol * n_pilots + pilot));
            }
        }
    }
    // On every fourth carrier, so that it repeats four times.
    known_symbol& preamble = format.preamble.emplace_back(known(*sizes, n_tx, short_points, 4, 0));
    if (format.fft_len == 64) {
        preamble.prefix_len = 32;
        preamble.repeats = 2;
    }
    // Hadamard across the antennas. Each symbol has its own points, so no shift looks alike.
    int n_training = sizes->least_training;
    while (n_training < n_tx) {
        n_training *= 2;
    }
    for (int symbol = 0; symbol < n_training; ++symbol) {
        format.training.push_back(known(*sizes, n_tx, training_points.at(symbol), 1, symbol));
    }
    return format;
}

} // namespace gr::vblast
