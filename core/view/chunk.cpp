#include "view/chunk.hpp"

#include "view/read.hpp"

namespace frac::grid {
namespace {

enum Flag { kBigEndian = 1, kColumnMajor = 2 };
constexpr size_t kMostDimensions = 64;

void check_shape(const GridSpec& spec, double rows, double columns, SampleType type) {
  const auto held_rows = double(spec.down.length), held_columns = double(spec.across.length);
  if (held_rows == rows && held_columns == columns && spec.type == type && !spec.masked) return;
  const auto spell = [](double down, double across, SampleType each) {
    return spelt(down) + " x " + spelt(across) + " samples of type " + kTypeNames[each];
  };
  throw Corrupt("a chunk holds " + spell(held_rows, held_columns, spec.type) +
                (spec.masked ? " with a mask" : "") + ", where " + spell(rows, columns, type) +
                " belong");
}

void check_one_band(const Container& container) {
  if (container.meta().find("bands")) throw Corrupt("a chunk has several bands");
}

}  // namespace

ChunkLayout::ChunkLayout(const Container& container, const GridSpec& spec) {
  check_one_band(container);
  if (!container.count("chnk")) {
    shape = {uint64_t(spec.down.length), uint64_t(spec.across.length)};
  } else {
    const Bytes block = container.block("chnk");
    Cursor cursor(view_of(block), "the chunk's layout");
    const int flags = cursor.byte();
    if (flags > (kBigEndian | kColumnMajor))
      throw Unsupported("chunk layout " + std::to_string(flags));
    big_endian = flags & kBigEndian;
    column_major = flags & kColumnMajor;
    while (cursor.remaining() && shape.size() < kMostDimensions) shape.push_back(cursor.varint());
    cursor.finish();
  }
  // The last side longer than 1 runs across; the planes of the others are stacked.
  double rows = 1, columns = 1;
  for (const uint64_t side : shape) {
    if (side == 1) continue;
    rows *= columns;
    columns = double(side);
  }
  check_shape(spec, rows, columns, spec.type);
}

void read_chunk(ByteView bytes, int64_t rows, int64_t columns, SampleType type, void* samples) {
  const auto container = std::make_shared<Container>(std::make_unique<MemorySource>(bytes));
  const Tiles tiles(std::make_shared<Bands>(container, TileOptions{false, 0}), 0);
  check_one_band(*container);
  check_shape(tiles.spec(), double(rows), double(columns), type);
  if (!tiles.spec().is_recurrent())
    throw Unsupported("the " + tiles.spec().model + " model in a chunk");
  frac_view whole{};
  whole.rows = {0, 1, 0, rows};
  whole.columns = {0, 1, 0, columns};
  whole.threads = 1;
  read_view(tiles, ViewPlan(tiles.spec(), whole),
            {type, samples, ptrdiff_t(columns) * ptrdiff_t(bytes_in(type))});
}

}  // namespace frac::grid
