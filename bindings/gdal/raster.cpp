// A grid as a GDAL raster, with its place, its metadata and its overviews.
#include <algorithm>
#include <array>
#include <optional>

#include "band.hpp"

namespace frac::gdal {
namespace {

// Overviews halve until one is no larger than this, as those of gdaladdo do.
constexpr int64_t kSmallestOverview = 256;
// Each block of an overview needs many tiles, so smaller ones fetch less.
constexpr int kOverviewBlockSide = 256;
constexpr int kLeastBlockSide = 64, kMostBlockSide = 1024;

using Transform = std::array<double, 6>;

// See "Place" in spec/rasters.md.
Transform at_scale(const double* t, double scale) {
  const double edge = 0.5 - 0.5 / scale;
  return {t[1] * edge + t[2] * edge + t[0], t[1] / scale, t[2] / scale,
          t[4] * edge + t[5] * edge + t[3], t[4] / scale, t[5] / scale};
}

// Every other output. Each lies inside the pixel that GDAL takes it for.
frac_view halved(frac_view view) {
  for (frac_axis* axis : {&view.rows, &view.columns}) {
    axis->scale /= 2;
    axis->count = (axis->count + 1) / 2;
  }
  return view;
}

class Raster final : public GDALPamDataset {
 public:
  explicit Raster(std::shared_ptr<const File> file) : file_(std::move(file)) {}
  ~Raster() override { GDALPamDataset::FlushCache(true); }

  bool open(GDALOpenInfo& request);

  // What the file says comes first, and then what a user has put in a .aux.xml file.
  CPLErr GetGeoTransform(TransformOut out) FRAC_CONST override {
    if (!transform_) return GDALPamDataset::GetGeoTransform(out);
    for (int k = 0; k < 6; ++k) out[k] = (*transform_)[size_t(k)];
    return CE_None;
  }
  const OGRSpatialReference* GetSpatialRef() const override {
    return crs_ ? crs_.get() : GDALPamDataset::GetSpatialRef();
  }

 private:
  Band& band(size_t number) { return *static_cast<Band*>(papoBands[number]); }
  // An overview takes the types of its bands from `whole`.
  bool add_bands(const std::vector<frac_band_info>& infos, const frac_view& view, Raster* whole);
  bool add_overview(const std::vector<frac_band_info>& infos, const frac_view& view);
  void describe(const std::vector<frac_band_info>& infos);

  const std::shared_ptr<const File> file_;
  std::optional<Transform> transform_;
  Crs crs_;
  std::vector<std::unique_ptr<Raster>> overviews_;
};

bool Raster::open(GDALOpenInfo& request) {
  std::vector<frac_band_info> infos(frac_band_count(file_->get()));
  for (size_t number = 0; number < infos.size(); ++number) {
    if (!file_->call(frac_band_describe, number, &infos[number])) return false;
  }
  const frac_band_info& first = infos[0];
  frac_view view = frac_view_at_scale(0, 0, first.rows, first.columns, file_->scale);
  view.detail = file_->detail;
  view.threads = file_->threads;
  if (!add_bands(infos, view, nullptr)) return false;
  if (first.has_transform) transform_ = at_scale(first.transform, file_->scale);
  crs_ = crs_from(first.crs, *file_);
  while (std::max(view.rows.count, view.columns.count) > kSmallestOverview) {
    if (!add_overview(infos, view = halved(view))) return false;
  }

  SetDescription(file_->name().c_str());
  // A .aux.xml file keeps statistics, which hold for one scale. Over a network it is not worth the
  // requests that looking for it takes.
  if (file_->scale == 1 && VSIIsLocal(request.pszFilename)) {
    TryLoadXML(request.GetSiblingFiles());
  } else {
    nPamFlags |= GPF_NOSAVE;
  }
  // Last, because the .aux.xml file has a copy of the metadata, perhaps that of an earlier file.
  describe(infos);
  return true;
}

bool Raster::add_bands(const std::vector<frac_band_info>& infos, const frac_view& view,
                       Raster* whole) {
  for (size_t number = 0; number < infos.size(); ++number) {
    Pixels pixels{file_, number, view, {}};
    if (!file_->call(frac_view_type, number, &view, &pixels.type)) return false;
    if (std::max(view.rows.count, view.columns.count) > INT_MAX) {
      CPLError(CE_Failure, CPLE_NotSupported, "%s is too large for GDAL. Give a smaller SCALE",
               file_->name().c_str());
      return false;
    }
    nRasterXSize = int(view.columns.count);
    nRasterYSize = int(view.rows.count);
    const GDALDataType type =
        whole ? whole->band(number).GetRasterDataType() : gdal_type(pixels.type);
    const int side = whole ? kOverviewBlockSide
                           : std::clamp(infos[number].tile_side, kLeastBlockSide, kMostBlockSide);
    SetBand(int(number) + 1, new Band(pixels, infos[number], type, side));
  }
  return true;
}

bool Raster::add_overview(const std::vector<frac_band_info>& infos, const frac_view& view) {
  Raster& overview = *overviews_.emplace_back(std::make_unique<Raster>(file_));
  overview.nPamFlags |= GPF_NOSAVE;
  if (!overview.add_bands(infos, view, this)) return false;
  for (size_t number = 0; number < infos.size(); ++number) {
    Band &own = band(number), &smaller = overview.band(number);
    own.overviews.push_back(&smaller);
    if (own.mask) own.mask->overviews.push_back(smaller.mask.get());
  }
  return true;
}

void Raster::describe(const std::vector<frac_band_info>& infos) {
  const frac_band_info& first = infos[0];
  set_tags(*this, first.tags, first.tag_count);
  set_item(*this, GDALMD_AREA_OR_POINT, first.is_point ? GDALMD_AOP_POINT : nullptr);
  set_item(*this, "INTERLEAVE", "BAND", "IMAGE_STRUCTURE");
  set_synthetic_note(*this, *file_);
  for (size_t number = 0; number < infos.size(); ++number) {
    const frac_band_info& info = infos[number];
    set_tags(band(number), info.band_tags, info.band_tag_count);
    if (info.label) band(number).GDALMajorObject::SetDescription(info.label);
    if (infos.size() == 1) {
      set_bound(*this, info.bound, info.unit, info.tags, info.tag_count);
    } else {
      set_bound(band(number), info.bound, info.unit, info.band_tags, info.band_tag_count);
    }
  }
}

}  // namespace

GDALDataset* open_raster(std::shared_ptr<const File> file, GDALOpenInfo& request) {
  auto raster = std::make_unique<Raster>(std::move(file));
  return raster->open(request) ? raster.release() : nullptr;
}

}  // namespace frac::gdal
