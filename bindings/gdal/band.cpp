#include "band.hpp"

#include <algorithm>
#include <cstring>

namespace frac::gdal {
namespace {

// A large request is decoded in strips of about so many samples, to bound memory and show progress.
constexpr size_t kStripSamples = 16 << 20;

struct Free {
  void operator()(void* memory) const { VSIFree(memory); }
};
using Buffer = std::unique_ptr<uint8_t[], Free>;

// Null after an error.
Buffer allocate(size_t count, size_t each) {
  return Buffer(static_cast<uint8_t*>(VSI_MALLOC2_VERBOSE(count, each)));
}

Buffer widened(const int8_t* samples, size_t count) {
  Buffer wide = allocate(count, sizeof(int16_t));
  if (wide) std::copy_n(samples, count, reinterpret_cast<int16_t*>(wide.get()));
  return wide;
}

double known(double value, int* found) {
  if (found) *found = TRUE;
  return value;
}

}  // namespace

GDALDataType gdal_type(frac_type type) {
  constexpr GDALDataType kTypes[] = {kInt8,     GDT_Byte,   GDT_Int16,   GDT_UInt16,
                                     GDT_Int32, GDT_UInt32, GDT_Float32, GDT_Float64};
  return kTypes[type];
}

BlockBand::BlockBand(Pixels pixels, GDALDataType type, int block_side, bool is_mask)
    : pixels_(std::move(pixels)), is_mask_(is_mask) {
  eDataType = type;
  nRasterXSize = int(pixels_.view.columns.count);
  nRasterYSize = int(pixels_.view.rows.count);
  nBlockXSize = std::min(block_side, nRasterXSize);
  nBlockYSize = std::min(block_side, nRasterYSize);
}

GDALRasterBand* BlockBand::GetOverview(int number) {
  return number >= 0 && number < GetOverviewCount() ? overviews[size_t(number)] : nullptr;
}

bool BlockBand::read(Window window, const Target& target) const {
  frac_view view = pixels_.view;
  view.rows.first = window.y;
  view.rows.count = window.height;
  view.columns.first = window.x;
  view.columns.count = window.width;
  const size_t count = window.area(), each = frac_type_size(pixels_.type);
  const auto decode = [&](void* samples, uint8_t* mask) {
    return pixels_.file->call(frac_read_samples, pixels_.band, &view, samples, count * each, mask);
  };
  const GDALDataType type = is_mask_ ? GDT_Byte : gdal_type(pixels_.type);
  const int bytes = GDALGetDataTypeSizeBytes(type);
  if (!is_mask_ && target.type == type && size_t(bytes) == each && target.pixel_bytes == bytes &&
      target.line_bytes == GSpacing(bytes) * window.width &&
      reinterpret_cast<uintptr_t>(target.start) % each == 0) {
    return decode(target.start, nullptr);
  }

  Buffer values = allocate(count, each), mask = is_mask_ ? allocate(count, 1) : nullptr;
  if (!values || (is_mask_ && !mask) || !decode(values.get(), mask.get())) return false;
  if (is_mask_) {
    for (size_t k = 0; k < count; ++k) values[k] = mask[k] ? 0 : 255;
  } else if (size_t(bytes) != each) {
    values = widened(reinterpret_cast<const int8_t*>(values.get()), count);
    if (!values) return false;
  }
  for (GSpacing y = 0; y < window.height; ++y) {
    GDALCopyWords(values.get() + y * window.width * bytes, type, bytes,
                  static_cast<uint8_t*>(target.start) + y * target.line_bytes, target.type,
                  int(target.pixel_bytes), window.width);
  }
  return true;
}

bool BlockBand::read_in_strips(Window window, Target target,
                               const GDALRasterIOExtraArg& extra) const {
  const int64_t rows = nBlockYSize * std::max<int64_t>(1, kStripSamples / size_t(window.width) /
                                                              size_t(nBlockYSize));
  for (int y = window.y, end = window.y + window.height; y < end;) {
    const int height = int(std::min<int64_t>(rows - y % nBlockYSize, end - y));
    if (!read({window.x, y, window.width, height}, target)) return false;
    target.start = static_cast<uint8_t*>(target.start) + height * target.line_bytes;
    y += height;
    const double done = double(y - window.y) / window.height;
    if (extra.pfnProgress && !extra.pfnProgress(done, "", extra.pProgressData)) {
      CPLError(CE_Failure, CPLE_UserInterrupt, "User terminated");
      return false;
    }
  }
  return true;
}

Window BlockBand::blocks_around(Window window) const {
  const auto end = [](int64_t edge, int side, int size) {
    return int(std::min<int64_t>((edge + side - 1) / side * side, size));
  };
  const int x = window.x - window.x % nBlockXSize, y = window.y - window.y % nBlockYSize;
  return {x, y, end(window.x + window.width, nBlockXSize, nRasterXSize) - x,
          end(window.y + window.height, nBlockYSize, nRasterYSize) - y};
}

bool BlockBand::fits_cache(Window window) const {
  return double(window.area()) * GDALGetDataTypeSizeBytes(eDataType) <=
         double(GDALGetCacheMax64()) / 2;
}

CPLErr BlockBand::IReadBlock(int column, int row, void* block) {
  const Window window = blocks_around({column * nBlockXSize, row * nBlockYSize, 1, 1});
  const GSpacing bytes = GDALGetDataTypeSizeBytes(eDataType);
  if (window.width < nBlockXSize || window.height < nBlockYSize) {
    std::memset(block, 0, size_t(bytes * nBlockXSize * nBlockYSize));
  }
  return read(window, {block, eDataType, bytes, bytes * nBlockXSize}) ? CE_None : CE_Failure;
}

bool BlockBand::load_missing_blocks(Window window) {
  int left = INT_MAX, top = INT_MAX, right = -1, bottom = -1;
  for (int row = window.y / nBlockYSize; row <= (window.y + window.height - 1) / nBlockYSize;
       ++row) {
    for (int column = window.x / nBlockXSize; column <= (window.x + window.width - 1) / nBlockXSize;
         ++column) {
      if (GDALRasterBlock* const held = TryGetLockedBlockRef(column, row)) {
        held->DropLock();
        continue;
      }
      left = std::min(left, column), right = std::max(right, column);
      top = std::min(top, row), bottom = row;
    }
  }
  if (left >= right && top >= bottom) return true;  // IReadBlock does as well for one.

  const Window missing =
      blocks_around({left * nBlockXSize, top * nBlockYSize, (right - left) * nBlockXSize + 1,
                     (bottom - top) * nBlockYSize + 1});
  const GSpacing bytes = GDALGetDataTypeSizeBytes(eDataType), line_bytes = bytes * missing.width;
  const Buffer samples = allocate(missing.area(), size_t(bytes));
  if (!samples || !read(missing, {samples.get(), eDataType, bytes, line_bytes})) return false;
  for (int row = top; row <= bottom; ++row) {
    for (int column = left; column <= right; ++column) {
      GDALRasterBlock* const block = GetLockedBlockRef(column, row, TRUE);
      if (!block) return false;
      const Window own = blocks_around({column * nBlockXSize, row * nBlockYSize, 1, 1});
      const uint8_t* from =
          samples.get() + (own.y - missing.y) * line_bytes + (own.x - missing.x) * bytes;
      auto* to = static_cast<uint8_t*>(block->GetDataRef());
      std::memset(to, 0,
                  own.width < nBlockXSize || own.height < nBlockYSize
                      ? size_t(bytes * nBlockXSize * nBlockYSize)
                      : 0);
      for (int y = 0; y < own.height; ++y, from += line_bytes, to += bytes * nBlockXSize) {
        std::memcpy(to, from, size_t(bytes * own.width));
      }
      block->DropLock();
    }
  }
  return true;
}

CPLErr BlockBand::IRasterIO(GDALRWFlag access, int x, int y, int width, int height, void* buffer,
                            int buffer_width, int buffer_height, GDALDataType type,
                            GSpacing pixel_bytes, GSpacing line_bytes,
                            GDALRasterIOExtraArg* extra) {
  if (access != GF_Read) {
    ReportError(CE_Failure, CPLE_NoWriteAccess, "the FRAC driver only reads");
    return CE_Failure;
  }
  if (buffer_width < width || buffer_height < height) {
    int tried = FALSE;
    const CPLErr result =
        TryOverviewRasterIO(access, x, y, width, height, buffer, buffer_width, buffer_height, type,
                            pixel_bytes, line_bytes, extra, &tried);
    if (tried) return result;
  }
  const Window window{x, y, width, height}, blocks = blocks_around(window);
  const bool is_plain = buffer_width == width && buffer_height == height &&
                        (!extra->bFloatingPointWindowValidity ||
                         (extra->dfXOff == x && extra->dfYOff == y && extra->dfXSize == width &&
                          extra->dfYSize == height));
  // GDAL's cache is for blocks of which the rest will be asked for later.
  if (is_plain &&
      (blocks.area() == window.area() || (height >= nBlockYSize && !fits_cache(blocks)))) {
    return read_in_strips(window, {buffer, type, pixel_bytes, line_bytes}, *extra) ? CE_None
                                                                                   : CE_Failure;
  }
  if (fits_cache(blocks) && !load_missing_blocks(window)) return CE_Failure;
  return GDALPamRasterBand::IRasterIO(access, x, y, width, height, buffer, buffer_width,
                                      buffer_height, type, pixel_bytes, line_bytes, extra);
}

Band::Band(const Pixels& pixels, const frac_band_info& info, GDALDataType type, int block_side)
    : BlockBand(pixels, type, block_side, false),
      mask(info.has_mask ? new BlockBand(pixels, GDT_Byte, block_side, true) : nullptr),
      info_(info) {}

double Band::GetNoDataValue(int* found) {
  return info_.has_nodata ? known(info_.nodata, found) : BlockBand::GetNoDataValue(found);
}

double Band::GetScale(int* found) {
  return is_packed() ? known(info_.value_scale, found) : BlockBand::GetScale(found);
}

double Band::GetOffset(int* found) {
  return is_packed() ? known(info_.value_offset, found) : BlockBand::GetOffset(found);
}

const char* Band::GetUnitType() { return info_.unit ? info_.unit : BlockBand::GetUnitType(); }

GDALRasterBand* Band::GetMaskBand() { return mask ? mask.get() : BlockBand::GetMaskBand(); }

int Band::GetMaskFlags() {
  if (!mask) return BlockBand::GetMaskFlags();
  // No flag means that each band has a mask of its own.
  return poDS->GetRasterCount() == 1 ? GMF_PER_DATASET : 0;
}

}  // namespace frac::gdal
