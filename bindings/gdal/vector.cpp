// Curves and features as OGR layers.
#include <algorithm>
#include <cmath>
#include <utility>

#include "schema.hpp"
#include "values.hpp"

namespace frac::gdal {
namespace {

// Programs often want only the first feature. Later batches are large, since each decodes every
// block that has one of its lines.
constexpr uint64_t kFirstBatch = 64, kBatch = 1 << 17;

std::string stem_of(const std::string& path) {
#if FRAC_GDAL_SINCE(3, 11)
  return CPLGetBasenameSafe(path.c_str());
#else
  return CPLGetBasename(path.c_str());
#endif
}

class Layer final : public OGRLayer {
 public:
  Layer(const File& file, size_t number, const frac_layer_info& info);

  const char* GetName() FRAC_CONST override { return GetDescription(); }
  FRAC_CONST OGRFeatureDefn* GetLayerDefn() FRAC_CONST override { return &definition(); }
  const char* GetFIDColumn() FRAC_CONST override;
  int TestCapability(const char* name) FRAC_CONST override;

  void ResetReading() override;
  OGRFeature* GetNextFeature() override;
  OGRErr SetNextByIndex(GIntBig index) override;
  OGRFeature* GetFeature(GIntBig fid) override;
  GIntBig GetFeatureCount(int force) override;

#if FRAC_GDAL_SINCE(3, 11)
  OGRErr IGetExtent(int field, OGREnvelope* out, bool force) override {
    return file_.scale == 1 ? extent(*out) : OGRLayer::IGetExtent(field, out, force);
  }
#else
  using OGRLayer::GetExtent;
  OGRErr GetExtent(OGREnvelope* out, int force) override {
    return file_.scale == 1 ? extent(*out) : OGRLayer::GetExtent(out, force);
  }
#endif

 private:
  bool is_filtered() const { return m_poFilterGeom || m_poAttrQuery; }
  // Made when first asked for, so that a layer which is not used is not read.
  OGRFeatureDefn& definition() const;
  // False, with an error, if damage left the fields unknown.
  bool has_schema() const;
  OGRErr extent(OGREnvelope& out) const;
  frac_query query_for(uint64_t first, uint64_t count) const;
  bool read_batch();
  // Null after an error.
  std::unique_ptr<OGRFeature> convert(const frac_features* features, size_t index);
  void warn_of_misfit(const char* field, uint64_t number);

  const File& file_;
  const size_t number_;
  const frac_layer_info info_;
  mutable std::unique_ptr<OGRFeatureDefn, Release> definition_;
  mutable std::optional<Schema> schema_;
  mutable std::string damage_;
  IdIndex ids_;
  bool warned_ = false;

  Features batch_;
  size_t in_batch_ = 0;
  // The number of the first feature after the batch.
  uint64_t next_ = 0;
};

Layer::Layer(const File& file, size_t number, const frac_layer_info& info)
    : file_(file), number_(number), info_(info) {
  SetDescription(info.name ? info.name : stem_of(file.name()).c_str());
  set_tags(*this, info.tags, info.tag_count);
  set_bound(*this, info.bound, info.unit, info.tags, info.tag_count);
  set_synthetic_note(*this, file);
}

OGRFeatureDefn& Layer::definition() const {
  if (definition_) return *definition_;
  definition_.reset(new OGRFeatureDefn(GetDescription()));
  definition_->Reference();
  OGRGeomFieldDefn& geometry = *definition_->GetGeomFieldDefn(0);
  geometry.SetName(info_.geometry_name ? info_.geometry_name : "");
  geometry.SetSpatialRef(crs_from(info_.crs, file_).get());
  uint32_t code;
  if (!file_.call(frac_layer_geometry_type, number_, &code) ||
      !(schema_ = Schema::find(file_, number_, info_))) {
    damage_ = CPLGetLastErrorMsg();
    return *definition_;
  }
  geometry.SetType(OGR_GT_SetModifier(OGRwkbGeometryType(code % 1000), code >= 1000, FALSE));
  for (size_t field = 0; field < info_.field_count; ++field) {
    add_field(*definition_, info_.fields[field].name, schema_->types[field]);
  }
  if (schema_->id_type) {
    const std::string wanted = info_.id_name ? info_.id_name : "id";
    std::string name = wanted;
    for (int k = 1; definition_->GetFieldIndex(name.c_str()) >= 0; ++k) {
      name = wanted + "_" + std::to_string(k);
    }
    add_field(*definition_, name.c_str(), *schema_->id_type);
  }
  return *definition_;
}

bool Layer::has_schema() const {
  definition();
  if (!schema_) CPLError(CE_Failure, CPLE_AppDefined, "%s", damage_.c_str());
  return bool(schema_);
}

const char* Layer::GetFIDColumn() FRAC_CONST {
  definition();
  return schema_ && schema_->ids_are_fids && info_.id_name ? info_.id_name : "";
}

int Layer::TestCapability(const char* name) FRAC_CONST {
  if (EQUAL(name, OLCFastFeatureCount) || EQUAL(name, OLCFastSetNextByIndex)) return !is_filtered();
  if (EQUAL(name, OLCFastGetExtent)) return file_.scale == 1;
  return EQUAL(name, OLCRandomRead) || EQUAL(name, OLCFastSpatialFilter) ||
         EQUAL(name, OLCStringsAsUTF8) || EQUAL(name, OLCIgnoreFields) ||
         EQUAL(name, OLCZGeometries);
}

OGRErr Layer::extent(OGREnvelope& out) const {
  double box[4];
  if (!file_.call(frac_layer_extent, number_, 1, box) || std::isnan(box[0])) return OGRERR_FAILURE;
  out.MinX = box[0], out.MinY = box[1], out.MaxX = box[2], out.MaxY = box[3];
  return OGRERR_NONE;
}

GIntBig Layer::GetFeatureCount(int force) {
  return is_filtered() ? OGRLayer::GetFeatureCount(force) : GIntBig(info_.feature_count);
}

void Layer::ResetReading() {
  batch_.reset();
  in_batch_ = 0;
  next_ = 0;
}

OGRErr Layer::SetNextByIndex(GIntBig index) {
  if (is_filtered()) return OGRLayer::SetNextByIndex(index);
  ResetReading();
  next_ = std::min(uint64_t(index), info_.feature_count);
  return next_ < info_.feature_count ? OGRERR_NONE : OGRERR_NON_EXISTING_FEATURE;
}

frac_query Layer::query_for(uint64_t first, uint64_t count) const {
  frac_query query = frac_default_query();
  query.first = first;
  query.end = std::min(first + count, info_.feature_count);
  query.scale = file_.scale;
  query.detail = file_.detail;
  query.threads = file_.threads;
  query.geometry = m_poFilterGeom || !definition_->IsGeometryIgnored();
  query.attributes = schema_->ids_are_fids;
  for (int field = 0; field < definition_->GetFieldCount(); ++field) {
    query.attributes |= !definition_->GetFieldDefn(field)->IsIgnored();
  }
  return query;
}

bool Layer::read_batch() {
  frac_query query = query_for(next_, batch_ || m_poFilterGeom ? kBatch : kFirstBatch);
  const OGREnvelope& filter = m_sFilterEnvelope;
  const double box[] = {filter.MinX, filter.MinY, filter.MaxX, filter.MaxY};
  if (m_poFilterGeom) query.box = box;
  batch_.reset();
  in_batch_ = 0;
  frac_features* found;
  frac_error error;
  while (frac_read_features(file_.get(), number_, &query, &found, &error)) {
    const uint64_t count = query.end - query.first;
    if (error.status != FRAC_PAST_LIMIT || count == 1) return file_.fail(error);
    query.end = query.first + count / 2;
  }
  batch_.reset(found);
  next_ = query.end;
  return true;
}

OGRFeature* Layer::GetNextFeature() {
  if (!has_schema() || (m_poFilterGeom && m_poFilterGeom->IsEmpty())) return nullptr;
  while (true) {
    while (in_batch_ == frac_feature_count(batch_.get())) {
      if (next_ >= info_.feature_count || !read_batch()) return nullptr;
    }
    auto feature = convert(batch_.get(), in_batch_++);
    if (!feature) return nullptr;
    if (FilterGeometry(feature->GetGeometryRef()) &&
        (!m_poAttrQuery || m_poAttrQuery->Evaluate(feature.get()))) {
      if (definition_->IsGeometryIgnored()) feature->SetGeometryDirectly(nullptr);
      return feature.release();
    }
  }
}

OGRFeature* Layer::GetFeature(GIntBig fid) {
  if (!has_schema() || fid < 0) return nullptr;
  auto number = uint64_t(fid);
  if (schema_->ids_are_fids) {
    if (ids_.empty()) ids_ = index_of_ids(file_, number_, info_);
    const auto found = std::lower_bound(ids_.begin(), ids_.end(), IdIndex::value_type(fid, 0));
    if (found == ids_.end() || found->first != fid) return nullptr;
    number = found->second;
  }
  if (number >= info_.feature_count) return nullptr;
  const frac_query query = query_for(number, 1);
  frac_features* found;
  if (!file_.call(frac_read_features, number_, &query, &found)) return nullptr;
  return convert(Features(found).get(), 0).release();
}

std::unique_ptr<OGRFeature> Layer::convert(const frac_features* features, size_t index) {
  const frac_feature source = frac_feature_at(features, index);
  auto feature = std::make_unique<OGRFeature>(definition_.get());
  if (!schema_->ids_are_fids) {
    feature->SetFID(GIntBig(source.number));
  } else if (source.id.kind == FRAC_VALUE_INTEGER) {
    feature->SetFID(source.id.integer);
  } else {
    warn_of_misfit("id", source.number);
  }

  for (int field = 0; field < definition_->GetFieldCount(); ++field) {
    const OGRFieldDefn& about = *definition_->GetFieldDefn(field);
    const bool is_id = size_t(field) == info_.field_count;
    const frac_value value = is_id ? source.id : frac_feature_value(features, index, size_t(field));
    const frac_field_type type = is_id ? *schema_->id_type : schema_->types[size_t(field)];
    if (about.IsIgnored() || value.kind == FRAC_VALUE_ABSENT) continue;
    if (value.kind == FRAC_VALUE_NULL) {
      feature->SetFieldNull(field);
    } else if (fits(type, value)) {
      set_field(*feature, field, type, value);
    } else {
      warn_of_misfit(about.GetNameRef(), source.number);
    }
  }

  if (!source.wkb) return feature;
  OGRGeometry* geometry = nullptr;
  if (OGRGeometryFactory::createFromWkb(source.wkb, GetSpatialRef(), &geometry, source.wkb_size,
                                        wkbVariantIso)) {
    CPLError(CE_Failure, CPLE_NotSupported,
             "%s: GDAL cannot hold the geometry of feature %s. Read it with `fraccodec decode`",
             file_.name().c_str(), std::to_string(source.number).c_str());
    return nullptr;
  }
  feature->SetGeometryDirectly(geometry);
  return feature;
}

void Layer::warn_of_misfit(const char* field, uint64_t number) {
  if (std::exchange(warned_, true)) return;
  CPLError(CE_Warning, CPLE_AppDefined,
           "%s: '%s' of feature %s does not fit its field's type. It is left unset, as are any "
           "others like it. `fraccodec decode` keeps them",
           file_.name().c_str(), field, std::to_string(number).c_str());
}

class Vector final : public GDALDataset {
 public:
  explicit Vector(std::shared_ptr<const File> file) : file_(std::move(file)) {}

  bool open() {
    for (size_t number = 0; number < frac_layer_count(file_->get()); ++number) {
      frac_layer_info info;
      if (!file_->call(frac_layer_describe, number, &info)) return false;
      layers_.push_back(std::make_unique<Layer>(*file_, number, info));
    }
    return check_options();
  }

  int GetLayerCount() FRAC_CONST override { return int(layers_.size()); }
  FRAC_CONST OGRLayer* GetLayer(int number) FRAC_CONST override {
    return number >= 0 && size_t(number) < layers_.size() ? layers_[size_t(number)].get() : nullptr;
  }
  int TestCapability(const char* name) FRAC_CONST override { return EQUAL(name, ODsCZGeometries); }

 private:
  // By asking for no features.
  bool check_options() const {
    frac_query query = frac_default_query();
    query.end = query.geometry = 0;
    query.scale = file_->scale;
    query.detail = file_->detail;
    frac_features* found;
    if (!file_->call(frac_read_features, size_t(0), &query, &found)) return false;
    frac_free_features(found);
    return true;
  }

  const std::shared_ptr<const File> file_;
  std::vector<std::unique_ptr<Layer>> layers_;
};

}  // namespace

GDALDataset* open_vector(std::shared_ptr<const File> file) {
  auto vector = std::make_unique<Vector>(std::move(file));
  return vector->open() ? vector.release() : nullptr;
}

}  // namespace frac::gdal
