#include "file.hpp"

#include <cpl_multiproc.h>

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

namespace frac::gdal {
namespace {

constexpr const char* kBoundItem = "FRACCODEC_MAX_ERROR";
constexpr int kMostThreads = 1024;

// Over a network, GDAL makes one request for each range, and makes them all at once.
int read_ranges(void* handle, const frac_range* ranges, size_t count) {
  std::vector<void*> buffers;
  std::vector<vsi_l_offset> offsets;
  std::vector<size_t> lengths;
  for (size_t k = 0; k < count; ++k) {
    buffers.push_back(ranges[k].buffer);
    offsets.push_back(ranges[k].offset);
    lengths.push_back(ranges[k].length);
  }
  return VSIFReadMultiRangeL(int(count), buffers.data(), offsets.data(), lengths.data(),
                             static_cast<VSILFILE*>(handle));
}

bool read_number(CSLConstList options, const char* name, double& number) {
  const char* const text = CSLFetchNameValue(options, name);
  if (!text) return true;
  char* end;
  number = CPLStrtod(text, &end);
  if (end != text && !*end) return true;
  CPLError(CE_Failure, CPLE_IllegalArg, "%s must be a number, such as 2 or 0.5, not '%s'", name,
           text);
  return false;
}

}  // namespace

std::shared_ptr<const File> File::open(GDALOpenInfo& request) {
  const auto file = std::make_shared<File>();
  file->name_ = request.pszFilename;
  if (!file->read_options(request.papszOpenOptions)) return nullptr;
  file->handle_ = std::exchange(request.fpL, nullptr);
  VSIFSeekL(file->handle_, 0, SEEK_END);
  frac_error error;
  if (frac_open(read_ranges, file->handle_, VSIFTellL(file->handle_), &file->file_, &error)) {
    file->fail(error);
    return nullptr;
  }
  return file;
}

File::~File() {
  frac_close(file_);
  if (handle_) VSIFCloseL(handle_);
}

bool File::read_options(CSLConstList options) {
  const char* const count = CSLFetchNameValueDef(
      options, "NUM_THREADS", CPLGetConfigOption("GDAL_NUM_THREADS", "ALL_CPUS"));
  threads = std::clamp(EQUAL(count, "ALL_CPUS") ? CPLGetNumCPUs() : atoi(count), 1, kMostThreads);
  return read_number(options, "SCALE", scale) && read_number(options, "DETAIL", detail);
}

bool File::fail(const frac_error& error) const {
  const CPLErrorNum kind = error.status == FRAC_BAD_REQUEST   ? CPLE_IllegalArg
                           : error.status == FRAC_UNSUPPORTED ? CPLE_NotSupported
                           : error.status == FRAC_READ_FAILED ? CPLE_FileIO
                           : error.status == FRAC_NO_MEMORY   ? CPLE_OutOfMemory
                                                              : CPLE_AppDefined;
  CPLError(CE_Failure, kind, "%s: %s", name_.c_str(), error.message);
  return false;
}

Crs crs_from(const char* text, const File& file) {
  if (!text) return nullptr;
  Crs crs(new OGRSpatialReference);
  crs->SetAxisMappingStrategy(OAMS_TRADITIONAL_GIS_ORDER);
  {
    const CPLErrorStateBackuper earlier;
    const CPLErrorHandlerPusher quiet(CPLQuietErrorHandler);
    // The text must not make GDAL open a file or a URL.
    const auto limits = OGRSpatialReference::SET_FROM_USER_INPUT_LIMITATIONS_get();
    if (crs->SetFromUserInput(text, limits) == OGRERR_NONE) return crs;
  }
  CPLError(CE_Warning, CPLE_AppDefined,
           "%s: this GDAL does not know the coordinate system %.80s. Upgrade PROJ, or assign one",
           file.name().c_str(), text);
  return nullptr;
}

void set_item(GDALMajorObject& object, const char* name, const char* value, const char* domain) {
  object.GDALMajorObject::SetMetadataItem(name, value, domain);
}

void set_tags(GDALMajorObject& object, const frac_tag* tags, size_t count) {
  for (size_t k = 0; k < count; ++k) {
    if (*tags[k].name) set_item(object, tags[k].name, tags[k].value);
  }
}

void set_bound(GDALMajorObject& object, double bound, const char* unit, const frac_tag* tags,
               size_t count) {
  const std::string suffix = unit ? std::string(" ") + unit : "";
  const auto spelt = [&](double error) {
    return std::isinf(error) ? "unbounded" : CPLSPrintf("%.15g", error) + suffix;
  };
  std::string text = bound ? spelt(bound) : "";
  for (const frac_tag* tag = tags; tag < tags + count; ++tag) {
    if (!EQUAL(tag->name, kBoundItem)) continue;
    char* rest;
    const double earlier = CPLStrtod(tag->value, &rest);
    if (!bound || EQUAL(tag->value, "unbounded")) {
      text = tag->value;
    } else if (rest != tag->value && (!*rest || rest == suffix)) {
      text = spelt(earlier + bound);
    } else {
      text = tag->value + (" + " + text);
    }
  }
  set_item(object, kBoundItem, text.empty() ? nullptr : text.c_str());
}

void set_synthetic_note(GDALMajorObject& object, const File& file) {
  if (file.scale <= 1) return;
  set_item(
      object, "FRACCODEC_DETAIL",
      CPLSPrintf("synthetic: %.6g times finer than the source, %s and not measured", file.scale,
                 file.detail ? "made by fractal interpolation" : "interpolated smoothly"));
}

}  // namespace frac::gdal
