// SPDX-License-Identifier: GPL-3.0-or-later
// Messages as Python values. pmt.to_python gives the same, at several times the cost of decoding
// the frame that a message describes.
#include <gnuradio/basic_block.h>
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <algorithm>
#include <unordered_map>
#include <vector>

namespace py = pybind11;

namespace {

template <class Element>
py::object array_of(const pmt::pmt_t& vector)
{
    std::size_t n_bytes = 0;
    const void* elements = pmt::uniform_vector_elements(vector, n_bytes);
    return py::array_t<Element>(static_cast<py::ssize_t>(n_bytes / sizeof(Element)),
                                static_cast<const Element*>(elements));
}

// PMT never frees a symbol, so its address names it for good. The GIL guards the table.
py::object string_of(const pmt::pmt_t& symbol)
{
    static std::unordered_map<const pmt::pmt_base*, py::handle> strings;
    py::handle& string = strings[symbol.get()];
    if (!string) {
        PyObject* made = py::str(pmt::symbol_to_string(symbol)).release().ptr();
        PyUnicode_InternInPlace(&made);
        string = made;
    }
    return py::reinterpret_borrow<py::object>(string);
}

py::object value_of(const pmt::pmt_t& value);

// A dictionary is a linked list, and walking it is slow. The PDUs of an A-MPDU share all but the
// first links, so those of the last dictionary are remembered.
class dict_converter
{
public:
    py::dict operator()(pmt::pmt_t link)
    {
        std::size_t count = 0;
        for (; link->is_pair(); link = pmt::cdr(link), ++count) {
            if (count < d_last.size() && d_last[count].link == link) {
                count = d_last.size();
                break;
            }
            const pmt::pmt_t pair = pmt::car(link);
            d_last.resize(std::max(d_last.size(), count + 1));
            d_last[count] = { link, value_of(pmt::car(pair)), value_of(pmt::cdr(pair)) };
        }
        d_last.resize(count);
        py::dict dict;
        for (const entry& own : d_last) {
            dict[own.key] = own.value;
        }
        return dict;
    }

private:
    struct entry {
        pmt::pmt_t link;
        py::object key;
        py::object value;
    };
    std::vector<entry> d_last;
};

py::object value_of(const pmt::pmt_t& value)
{
    if (value->is_symbol()) {
        return string_of(value);
    }
    if (value->is_integer()) {
        return py::int_(pmt::to_long(value));
    }
    if (value->is_real()) {
        return py::float_(pmt::to_double(value));
    }
    if (value->is_bool()) {
        return py::bool_(pmt::to_bool(value));
    }
    if (value->is_uint64()) {
        return py::int_(pmt::to_uint64(value));
    }
    if (value->is_u8vector()) {
        return array_of<std::uint8_t>(value);
    }
    if (value->is_s32vector()) {
        return array_of<std::int32_t>(value);
    }
    if (value->is_f32vector()) {
        return array_of<float>(value);
    }
    if (value->is_c32vector()) {
        return array_of<std::complex<float>>(value);
    }
    if (value->is_dict()) {
        return dict_converter()(value);
    }
    if (value->is_tuple()) {
        py::tuple tuple(pmt::length(value));
        for (std::size_t i = 0; i < tuple.size(); ++i) {
            tuple[i] = value_of(pmt::tuple_ref(value, i));
        }
        return tuple;
    }
    return py::module::import("pmt").attr("to_python")(value);
}

// A PDU becomes its metadata, with its vector under `payload`.
py::object message_of(const pmt::pmt_t& message, dict_converter& dict_of)
{
    if (!message->is_pair() || !pmt::cdr(message)->is_uniform_vector()) {
        return value_of(message);
    }
    static const pmt::pmt_t payload = pmt::intern("payload");
    py::dict pdu = dict_of(pmt::car(message));
    pdu[string_of(payload)] = value_of(pmt::cdr(message));
    return pdu;
}

// `first`, and those that wait behind it at a block's port: `most` in all.
py::list take_messages(const gr::basic_block_sptr& block,
                       const pmt::pmt_t& port,
                       const pmt::pmt_t& first,
                       std::size_t most)
{
    py::list messages;
    dict_converter metadata;
    for (pmt::pmt_t next = first; next;) {
        messages.append(message_of(next, metadata));
        next = messages.size() < most ? block->delete_head_nowait(port) : nullptr;
    }
    return messages;
}

} // namespace

void bind_messages(py::module& m) { m.def("_take_messages", &take_messages); }
