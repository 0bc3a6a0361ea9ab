// A view of one band of a grid, or of its mask, as a GDAL band.
#pragma once

#include <vector>

#include "file.hpp"

namespace frac::gdal {

struct Window {
  int x, y, width, height;

  size_t area() const { return size_t(width) * size_t(height); }
};

// GDAL's type that holds every sample of `type`.
GDALDataType gdal_type(frac_type type);

// Where a band's pixels come from.
struct Pixels {
  std::shared_ptr<const File> file;
  size_t band;
  frac_view view;
  // What the view gives. An overview at a whole step has stored samples, though its band has
  // floats.
  frac_type type;
};

// Does the reading for bands and masks. Every read of several blocks is one call of the core, so
// that their bytes are fetched together.
class BlockBand : public GDALPamRasterBand {
 public:
  BlockBand(Pixels pixels, GDALDataType type, int block_side, bool is_mask);

  int GetOverviewCount() override { return int(overviews.size()); }
  GDALRasterBand* GetOverview(int number) override;
  bool IsMaskBand() const override { return is_mask_; }

  std::vector<GDALRasterBand*> overviews;

 protected:
  CPLErr IReadBlock(int column, int row, void* block) override;
  CPLErr IRasterIO(GDALRWFlag access, int x, int y, int width, int height, void* buffer,
                   int buffer_width, int buffer_height, GDALDataType type, GSpacing pixel_bytes,
                   GSpacing line_bytes, GDALRasterIOExtraArg* extra) override;

 private:
  struct Target {
    void* start;
    GDALDataType type;
    GSpacing pixel_bytes, line_bytes;
  };

  bool read(Window window, const Target& target) const;
  bool read_in_strips(Window window, Target target, const GDALRasterIOExtraArg& extra) const;
  // The whole blocks that `window` meets, cut to the raster.
  Window blocks_around(Window window) const;
  bool fits_cache(Window window) const;
  bool load_missing_blocks(Window window);

  const Pixels pixels_;
  const bool is_mask_;
};

class Band final : public BlockBand {
 public:
  Band(const Pixels& pixels, const frac_band_info& info, GDALDataType type, int block_side);

  // What the file says comes first, and then what a user has put in a .aux.xml file.
  double GetNoDataValue(int* found) override;
  double GetScale(int* found) override;
  double GetOffset(int* found) override;
  const char* GetUnitType() override;
  GDALRasterBand* GetMaskBand() override;
  int GetMaskFlags() override;

  // Null unless the file has one.
  const std::unique_ptr<BlockBand> mask;

 private:
  bool is_packed() const { return info_.value_scale != 1 || info_.value_offset != 0; }

  const frac_band_info info_;
};

}  // namespace frac::gdal
