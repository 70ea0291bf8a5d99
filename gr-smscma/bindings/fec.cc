#include <algorithm>

#include "bindings.h"
#include "fec/codes.h"
#include "fec/polar.h"

namespace smscma {
namespace {

constexpr int kLongestWord = 1 << 20;

std::vector<int> below(int end, const Array<int32_t>& values) {
  require_shape("indices", values, {kAny});
  const std::vector<int> copy(values.data(), values.data() + values.size());
  require(std::all_of(copy.begin(), copy.end(), [&](int i) { return 0 <= i && i < end; }),
          "an index is out of range");
  return copy;
}

// From each block's row, column and shift. A new row starts wherever the row's number changes.
BlockMatrix block_matrix(int lifting, int width, const Array<int32_t>& rows,
                         const Array<int32_t>& columns, const Array<int32_t>& shifts) {
  require(lifting > 0 && width > 0 && width <= kLongestWord / lifting, "the word is too long");
  require_shape("rows", rows, {columns.size()});
  require_shape("shifts", shifts, {columns.size()});
  const std::vector<int> column = below(width, columns), shift = below(lifting, shifts);
  BlockMatrix matrix = {lifting, width, {}, {}};
  for (size_t i = 0; i < column.size(); ++i) {
    if (i == 0 || rows.data()[i] != rows.data()[i - 1]) matrix.starts.push_back(i);
    matrix.blocks.push_back({column[i], shift[i]});
  }
  matrix.starts.push_back(column.size());
  return matrix;
}

// What the LDPC kernels need to know of a code.
struct Ldpc {
  Ldpc(const BlockMatrix& checks, const Array<int32_t>& info, const Array<int32_t>& sent,
       const Array<int32_t>& fillers)
      : matrix(checks),
        layout{Selection(below(checks.bits(), info)), Selection(below(checks.bits(), sent)),
               below(checks.bits(), fillers)} {
    require(info.size() > 0 && sent.size() > 0, "the code is empty");
  }
  BlockMatrix matrix;
  WordLayout layout;
};

PolarLayout polar_layout(int size, int info_bits, const Array<int32_t>& places,
                         const Array<uint32_t>& checks, const Array<int32_t>& sent,
                         const Array<int32_t>& shortened) {
  require(32 <= size && size <= 1024 && (size & (size - 1)) == 0, "no polar code has this size");
  require(0 < info_bits && info_bits <= places.size(), "the data does not fit");
  require(0 < sent.size() && sent.size() <= 8192, "the word is too long");
  require_shape("checks", checks, {places.size()});
  return {size,
          info_bits,
          below(size, places),
          {checks.data(), checks.data() + checks.size()},
          below(size, sent),
          below(size, shortened)};
}

template <class Encode>
Array<uint8_t> encoded(const Array<uint8_t>& bits, py::ssize_t k, py::ssize_t n, Encode encode) {
  require_shape("bits", bits, {kAny, k});
  Array<uint8_t> words({bits.shape(0), n});
  uint8_t* out = words.mutable_data();
  {
    const py::gil_scoped_release released;
    encode(bits.shape(0), bits.data(), out);
  }
  return words;
}

// Returns the bits, whether each frame is sure, and the extrinsic values or None.
template <class Decode>
py::tuple decoded(const Array<float>& llrs, py::ssize_t k, py::ssize_t n, bool soft,
                  bool stop_early, Decode decode) {
  require_shape("llrs", llrs, {kAny, n});
  const py::ssize_t frames = llrs.shape(0);
  Array<uint8_t> bits({frames, k});
  Array<bool> sure(frames);
  Array<float> extrinsic({soft ? frames : 0, n});
  const Decoding job = {static_cast<size_t>(frames),
                        llrs.data(),
                        bits.mutable_data(),
                        sure.mutable_data(),
                        soft ? extrinsic.mutable_data() : nullptr,
                        stop_early,
                        SignalCheck()};
  {
    const py::gil_scoped_release released;
    std::fill_n(job.extrinsic, soft ? frames * n : 0, 0.f);
    decode(job);
  }
  return py::make_tuple(bits, sure, soft ? py::object(extrinsic) : py::none());
}

int convolved_length(int info_bits) {
  require(0 < info_bits && info_bits <= kLongestWord, "the word is too long");
  return 2 * (info_bits + kTailBits);
}

const Binder fec_binder([](py::module_& module) {
  py::register_exception<NotANumber>(module, "NotANumber");
  py::class_<BlockMatrix>(module, "BlockMatrix").def(py::init(&block_matrix));

  py::class_<Ldpc>(module, "Ldpc")
      .def(py::init<const BlockMatrix&, const Array<int32_t>&, const Array<int32_t>&,
                    const Array<int32_t>&>())
      .def("encode_by_steps",
           [](const Ldpc& code, const Array<uint8_t>& bits) {
             const WordLayout& layout = code.layout;
             return encoded(bits, layout.info.size(), layout.sent.size(),
                            [&](auto... batch) { encode_by_steps(code.matrix, layout, batch...); });
           })
      .def("decode", [](const Ldpc& code, int iterations, const Array<float>& llrs, bool soft,
                        bool stop_early) {
        return decoded(
            llrs, code.layout.info.size(), code.layout.sent.size(), soft, stop_early,
            [&](const Decoding& job) { decode_ldpc(code.matrix, code.layout, iterations, job); });
      });

  py::class_<MatrixEncoder>(module, "MatrixEncoder")
      .def(py::init([](const BlockMatrix& checks, bool peel) {
        const py::gil_scoped_release released;
        return MatrixEncoder(checks, peel, SignalCheck());
      }))
      .def_property_readonly("info", &MatrixEncoder::info)
      .def("encode", [](const MatrixEncoder& encoder, const Array<uint8_t>& bits) {
        return encoded(bits, encoder.info().size(), encoder.length(),
                       [&](auto... batch) { encoder.encode(batch..., SignalCheck()); });
      });

  py::class_<PolarLayout>(module, "Polar")
      .def(py::init(&polar_layout))
      .def("decode",
           [](const PolarLayout& code, int list_size, const Array<float>& llrs, bool soft) {
             require(0 < list_size && list_size <= kLongestPolarList, "the list is too long");
             return decoded(llrs, code.info_bits, code.sent.size(), soft, true,
                            [&](const Decoding& job) { decode_polar(code, list_size, job); });
           });

  module.def("encode_convolutional", [](int info_bits, const Array<uint8_t>& bits) {
    return encoded(bits, info_bits, convolved_length(info_bits),
                   [&](auto... batch) { encode_convolutional(info_bits, batch...); });
  });
  module.def("decode_convolutional",
             [](int info_bits, const Array<float>& llrs, bool soft, bool stop_early) {
               return decoded(llrs, info_bits, convolved_length(info_bits), soft, stop_early,
                              [&](const Decoding& job) { decode_convolutional(info_bits, job); });
             });
});

}  // namespace
}  // namespace smscma
