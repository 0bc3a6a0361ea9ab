// The core's container, reading from bytes or through a Python function.
#include <nanobind/stl/pair.h>
#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include "container/checksum.hpp"
#include "container/container.hpp"
#include "container/inflate.hpp"
#include "convert.hpp"

using namespace nb::literals;
using namespace frac;

nb::object to_python(const Packed& value) {
  switch (value.kind()) {
    case Packed::kBoolean:
      return nb::bool_(value.boolean());
    case Packed::kInteger:
      return value.negative() ? nb::int_(int64_t(value.bits())) : nb::int_(value.bits());
    case Packed::kFloat:
      return nb::float_(value.number());
    case Packed::kText:
      return nb::str(value.text().data(), value.text().size());
    case Packed::kBinary:
      return nb::bytes(value.text().data(), value.text().size());
    case Packed::kArray: {
      nb::list items;
      value.each_item([&](const Packed& item) { items.append(to_python(item)); });
      return items;
    }
    case Packed::kMap: {
      nb::dict pairs;
      value.each_pair(
          [&](const Packed& k, const Packed& v) { pairs[to_python(k)] = to_python(v); });
      return pairs;
    }
    default:
      return nb::none();
  }
}

nb::dict to_python(const Fields& fields) {
  nb::dict pairs;
  for (const auto& [key, value] : fields.all()) {
    pairs[nb::str(key.data(), key.size())] = to_python(value);
  }
  return pairs;
}

namespace {

// `read` turns a list of offsets and lengths into a list of bytes. What it raises passes through.
class PythonSource : public Source {
 public:
  PythonSource(nb::callable read, uint64_t size) : read_(std::move(read)), size_(size) {}

  uint64_t size() const override { return size_; }

  void read(const std::vector<Range>& ranges) const override {
    const nb::gil_scoped_acquire gil;
    nb::list wanted;
    for (const Range& range : ranges) wanted.append(nb::make_tuple(range.offset, range.length));
    const nb::list pieces(read_(wanted));
    for (size_t k = 0; k < ranges.size(); ++k) {
      const ByteView piece = view_of(nb::cast<nb::bytes>(pieces[k]));
      if (piece.size != ranges[k].length) throw nb::value_error("a range has the wrong length");
      std::memcpy(ranges[k].buffer, piece.data, piece.size);
    }
  }

 private:
  nb::callable read_;
  uint64_t size_;
};

class BytesSource : public MemorySource {
 public:
  explicit BytesSource(nb::bytes bytes) : MemorySource(view_of(bytes)), kept_(std::move(bytes)) {}

 private:
  nb::bytes kept_;
};

}  // namespace

void bind_container(nb::module_& m) {
  using Unlocked = nb::call_guard<nb::gil_scoped_release>;
  nb::class_<Container>(m, "Container")
      .def(
          "__init__",
          [](Container* self, nb::callable read, uint64_t size, bool salvage) {
            new (self) Container(std::make_unique<PythonSource>(read, size), salvage);
          },
          "read"_a, "size"_a, "salvage"_a)
      .def(
          "__init__",
          [](Container* self, nb::bytes blob, bool salvage) {
            new (self) Container(std::make_unique<BytesSource>(blob), salvage);
          },
          "blob"_a, "salvage"_a)
      .def_prop_ro("kind", &Container::kind)
      .def_prop_ro("values", [](const Container& self) { return to_python(self.meta()); })
      .def_prop_ro("file_size", &Container::file_size)
      .def_prop_ro("head_size", &Container::head_size)
      .def_prop_ro("expected_size", &Container::expected_size)
      .def_prop_ro("tags",
                   [](const Container& self) {
                     std::vector<std::string> tags;
                     for (const Section& section : self.sections()) tags.push_back(section.tag);
                     return tags;
                   })
      .def(
          "count", [](const Container& self, const std::string& tag) { return self.count(tag); },
          "tag"_a, "Blocks in a section; 0 if the file lacks it.")
      .def(
          "size",
          [](const Container& self, const std::string& tag) {
            return self.count(tag) ? self.id(tag, 0).section->bytes() : 0;
          },
          "tag"_a, "Bytes in a section, with their checksums.")
      .def(
          "block",
          [](const Container& self, const std::string& tag, size_t number) {
            return to_python(self.block(tag, number));
          },
          "tag"_a, "number"_a = 0, "One block, with its checksum verified.")
      .def(
          "damaged_blocks",
          [](const Container& self) {
            std::vector<std::pair<std::string, size_t>> found;
            for (const BlockId id : self.damaged_blocks()) {
              found.emplace_back(id.section->tag, id.number);
            }
            return found;
          },
          Unlocked(), "The tag and number of every block that is missing or fails its checksum.");

  // The core's own readers, which tests hold to zlib and msgpack.
  m.def(
      "crc32", [](nb::bytes data) { return crc32(view_of(data)); }, "data"_a);
  m.def(
      "inflate",
      [](nb::bytes data, size_t most) {
        return to_python(inflate(view_of(data), most, "a stream"));
      },
      "data"_a, "most"_a);
  m.def(
      "unpack", [](nb::bytes data) { return to_python(Fields(view_of(data), "a map")); }, "data"_a);
}
