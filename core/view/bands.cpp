#include "view/bands.hpp"

#include "base/limits.hpp"

namespace frac::grid {
namespace {

constexpr const char* kTileTags[kParts] = {"TIL0", "TIL1", "TIL2"};

std::vector<GridSpec> specs_in(const Container& container) {
  if (container.kind() != "grid") {
    throw BadRequest("this file holds curves, not a grid. Use decode_curves");
  }
  const std::vector<Fields> heads =
      container.meta().each_of("bands", {"kind", "shape", "tile", "model"}, limits::kBands);
  return std::vector<GridSpec>(heads.begin(), heads.end());
}

}  // namespace

Bands::Bands(std::shared_ptr<const Container> file, TileOptions options)
    : container(std::move(file)),
      specs(specs_in(*container)),
      salvage(options.salvage),
      cache(options.cache_bytes) {
  check_limit(double(specs.size()) * double(specs[0].tile_count()), limits::kTiles, "tiles",
              "Split the grid");
  container->allow({"TIL0", "TIL1", "TIL2", "CODE", "GEOR"});
  for (int part = 0; part < kParts; ++part) {
    if (container->count(kTileTags[part]) != specs.size() * specs[0].tile_count()) {
      throw Corrupt("its index does not list every tile");
    }
    sections[part] = container->id(kTileTags[part], 0).section;
  }
  if (container->count("CODE") != (specs[0].is_recurrent() ? 0 : specs.size())) {
    throw Corrupt("its model and its sections do not agree");
  }
}

}  // namespace frac::grid
