// The lines of a file at any scale, from only the blocks that they need. See spec/curves.md.
#pragma once

#include <functional>

#include "curve/block_cache.hpp"
#include "curve/directory.hpp"
#include "curve/header.hpp"
#include "curve/texture.hpp"

namespace frac::curve {

// Parses `count` pieces of a papers' model. It may be called on several threads at once.
using CodeParser =
    std::function<std::shared_ptr<const Block>(const Header&, ByteView, size_t count)>;

struct ReaderOptions {
  // The lines of a damaged block come back empty, where they would be an error.
  bool salvage = false;
  // Only a file of Coding::kCodes needs it, and only to read lines.
  CodeParser parse_codes;
  double cached_vertices = 1 << 19;
};

// How finely lines are drawn. See "Scales" in spec/curves.md.
struct View {
  double scale = 1;
  // The longest segment in plan, in the bound's unit.
  std::optional<double> resolution;
  // Above 1, natural detail, which keeps the lines within so many bounds.
  double detail = 1;
  // For text: round the vertices as far as the bound and the topology allow.
  bool few_digits = false;

  // Throws unless each is in its range.
  void check() const;
};

// What the steps of one request share, so that no block is fetched twice. For one thread.
struct Job {
  explicit Job(const Container& container, int thread_count = 1)
      : queue(container), threads(thread_count) {}

  FetchQueue queue;
  int threads;
  // Null for a block that is lost to damage.
  std::unordered_map<uint32_t, std::shared_ptr<const Block>> parsed;
};

// Several threads may use one at once, each with a Job of its own.
class Reader {
 public:
  Reader(std::shared_ptr<const Container> container, ReaderOptions options, FetchQueue& queue);

  const Container& container() const { return *container_; }
  const Header& header() const { return header_; }
  bool salvages() const { return options_.salvage; }
  const Directory& directory() const;

  Numbers all_lines() const;
  // The lines from `first` up to `end` that may meet a window in `view`: their boxes do, or
  // come close. A line that is lost may be anywhere in its blocks' boxes.
  Numbers select(Job& job, const std::vector<Box>& windows, const View& view, size_t first,
                 size_t end) const;
  // The box of each line at scale 1, which is empty if the line is. The job keeps the blocks.
  std::vector<Box> boxes(Job& job, Numbers lines) const;
  Lines read(Job& job, Numbers lines, const View& view) const;
  Lines knots(Job& job, Numbers lines) const;

  // Has every block that holds a piece fetched with the job's next ones.
  void expect_all(Job& job) const;
  // For a walk over the blocks in little memory: the job does not keep it.
  std::shared_ptr<const Block> take(Job& job, uint32_t number) const;
  // The box of these lines at scale 1. Unless it must be `exact` it may be a little larger, and
  // then takes no more than one block.
  Box extent(Job& job, Numbers lines, bool exact) const;

 private:
  void expect(Job& job, uint32_t number) const;
  std::shared_ptr<const Block> parse(uint32_t number, const Fetched& fetched) const;
  void load(Job& job, const Selection& selection) const;
  // The wanted pieces of each block. Unless it is to `keep` them, the job lets the blocks go.
  std::vector<Polylines> render(Job& job, const Selection& selection, const Iteration& iteration,
                                bool keep) const;
  // As `render`, with natural detail.
  std::vector<Polylines> refine(Job& job, const Selection& selection,
                                const Iteration& iteration) const;
  // How far natural detail may stray from scale 1, in units of y.
  double reach_of(double detail) const;
  // What the encoder left of the bound, in units of y.
  double spare() const;
  // For the first and the last vertex of each wanted piece, whether it is the source's own.
  std::vector<bool> kept_ends(Job& job, const Selection& selection) const;
  // A whole block, which is empty if it is lost.
  Textured textured(Job& job, uint32_t number, bool with_textures) const;
  void check_spacing(const std::vector<Polylines>& parts, double spacing) const;

  const std::shared_ptr<const Container> container_;
  const ReaderOptions options_;
  const Header header_;
  mutable BlockCache cache_;
  // Describing a file does not need the directory, so it is decoded on first use.
  mutable std::mutex directory_guard_;
  mutable std::optional<Directory> directory_;
};

}  // namespace frac::curve
