#include "curve/directory.hpp"

#include <utility>

#include "curve/exact_block.hpp"

namespace frac::curve {
namespace {

template <class Coder>
void code_routes(Coder& coder, Directory& directory, size_t lines, uint32_t block_count) {
  constexpr bool kEncoding = Coder::kEncoding;
  Routes& routes = directory.routes;
  const unsigned depth = block_count ? bit_length(block_count - 1) : 0;
  std::vector<Bit> tree(size_t(1) << depth);
  Bit kinds[3][2], is_old[3], is_reversed, moves;
  Gamma counts, distances;
  unsigned kind = kNoZ;
  uint32_t pieces = 0, block = 0;
  int64_t last_old = 0;
  for (size_t line = 0; line < lines; ++line) {
    kind = code_unary(coder, kinds[kind], kVaryingZ, kEncoding ? directory.kinds[line] : 0);
    const size_t first = routes.offsets[line];
    const uint64_t count = counts.code(coder, kEncoding ? routes.offsets[line + 1] - first : 0);
    if (!kEncoding && count > limits::kPieces - first) throw Corrupt("the lines use too many pieces");
    for (size_t i = first, context = 0; i < first + count; ++i) {
      Use use = kEncoding ? routes.uses[i] : Use{};
      const bool old = coder.bit(is_old[context], use.piece < pieces);
      context = 1 + old;
      if (old) {
        last_old += distances.code_signed(coder, int64_t(use.piece) - last_old);
        if (last_old < 0 || last_old >= pieces) throw Corrupt("a line uses an unknown piece");
        use = {uint32_t(last_old), coder.bit(is_reversed, use.reversed)};
      } else {
        const uint32_t wanted = kEncoding ? directory.blocks[pieces] : 0;
        if (depth && coder.bit(moves, wanted != block)) {
          block = code_tree(coder, tree.data(), depth, wanted);
        }
        if (block >= block_count) throw Corrupt("a piece is in an unknown block");
        if (!kEncoding) directory.blocks.push_back(block);
        use = {pieces++, false};
      }
      if (!kEncoding) routes.uses.push_back(use);
    }
    if (!kEncoding) {
      directory.kinds.push_back(uint8_t(kind));
      routes.offsets.push_back(routes.uses.size());
    }
  }
}

}  // namespace

Bytes Directory::encode(uint32_t block_count) {
  RangeEncoder encoder;
  code_routes(encoder, *this, kinds.size(), block_count);
  std::vector<double> constants;
  for (size_t line = 0; line < kinds.size(); ++line) {
    if (kinds[line] == kConstantZ) constants.push_back(heights[line]);
  }
  if (!constants.empty()) encode_column(encoder, constants);
  return encoder.finish();
}

Directory Directory::decode(ByteView bytes, size_t lines, uint32_t block_count) {
  Directory directory;
  RangeDecoder decoder(bytes.data, bytes.size);
  code_routes(decoder, directory, lines, block_count);
  directory.heights.resize(lines);
  if (const auto count = std::count(directory.kinds.begin(), directory.kinds.end(), kConstantZ)) {
    const std::vector<double> constants = decode_column(decoder, size_t(count));
    for (size_t line = 0, next = 0; line < lines; ++line) {
      if (directory.kinds[line] == kConstantZ) directory.heights[line] = constants[next++];
    }
  }
  decoder.finish();
  directory.block_sizes.resize(block_count);
  for (uint32_t block : directory.blocks)
    directory.places.push_back(directory.block_sizes[block]++);
  return directory;
}

std::vector<Numbers> Directory::owners() const {
  std::vector<Numbers> found(block_sizes.size());
  uint32_t next = 0;
  for (uint32_t line = 0; line < routes.size(); ++line) {
    for (size_t i = routes.offsets[line]; i < routes.offsets[line + 1]; ++i) {
      if (routes.uses[i].piece == next) found[blocks[next++]].push_back(line);
    }
  }
  return found;
}

Selection::Selection(const Directory& directory, Numbers lines)
    : directory_(directory), lines_(std::move(lines)), positions_(directory.blocks.size()) {
  const Routes& routes = directory.routes;
  Numbers pieces;
  for (uint32_t line : lines_) {
    for (size_t i = routes.offsets.at(line); i < routes.offsets.at(line + size_t(1)); ++i) {
      const uint32_t piece = routes.uses[i].piece;
      if (!std::exchange(positions_[piece], 1)) pieces.push_back(piece);
    }
  }
  if (!std::is_sorted(pieces.begin(), pieces.end())) std::sort(pieces.begin(), pieces.end());
  std::vector<Numbers> by_block(directory.block_sizes.size());
  for (uint32_t piece : pieces) by_block[directory.blocks[piece]].push_back(piece);
  for (uint32_t block = 0, position = 0; block < by_block.size(); ++block) {
    for (uint32_t& piece : by_block[block]) {
      positions_[piece] = position++;
      piece = directory.places[piece];
    }
    if (!by_block[block].empty()) wanted_.emplace_back(block, std::move(by_block[block]));
  }
}

uint64_t Selection::size_of(uint32_t line, const Runs& pieces) const {
  const Routes& routes = directory_.routes;
  uint64_t total = 0;
  for (size_t i = routes.offsets[line]; i < routes.offsets[line + 1]; ++i) {
    const size_t size = pieces[positions_[routes.uses[i].piece]].size;
    if (size == 0) return 0;
    total += size;
  }
  return total;
}

uint64_t Selection::size(const Runs& pieces) const {
  uint64_t total = 0;
  for (uint32_t line : lines_) total += size_of(line, pieces);
  return total;
}

Lines Selection::join(const Runs& pieces, bool pad_rings) const {
  const Routes& routes = directory_.routes;
  Lines lines;
  for (uint32_t line : lines_) {
    lines.has_z.push_back(directory_.kinds[line] != kNoZ);
    if (lines.has_z.back()) lines.width = 3;
  }
  const size_t width = lines.width;
  lines.coordinates.reset(new double[(size_t(size(pieces)) + 2 * lines_.size()) * width + 1]);
  lines.offsets.reserve(lines_.size() + 1);
  double* out = lines.coordinates.get();
  for (uint32_t line : lines_) {
    const bool varying_z = directory_.kinds[line] == kVaryingZ;
    const double height = directory_.heights[line];
    Point first, last;
    size_t count = 0;
    const auto write = [&](Point p) {
      last = {p.x, p.y, varying_z ? p.z : height};
      if (count++ == 0) first = last;
      *out++ = last.x;
      *out++ = last.y;
      if (width > 2) *out++ = last.z;
    };
    if (size_of(line, pieces)) {
      routes.trace(
          line, [&](uint32_t piece) { return pieces[positions_[piece]]; }, write);
    } else if (routes.offsets[line] < routes.offsets[line + 1]) {
      lines.lost.push_back(uint32_t(lines.offsets.size() - 1));
    }
    while (pad_rings && count > 1 && count < 4 && first == last) write(last);
    lines.offsets.push_back(lines.offsets.back() + count);
  }
  return lines;
}

std::vector<Box> Selection::boxes(const Runs& pieces) const {
  const Routes& routes = directory_.routes;
  std::vector<Box> of_pieces, found(lines_.size());
  for (const Run& piece : pieces) of_pieces.push_back(piece.box());
  for (size_t k = 0; k < lines_.size(); ++k) {
    if (!size_of(lines_[k], pieces)) continue;
    for (size_t i = routes.offsets[lines_[k]]; i < routes.offsets[lines_[k] + 1]; ++i) {
      found[k].add(of_pieces[positions_[routes.uses[i].piece]]);
    }
  }
  return found;
}

}  // namespace frac::curve
