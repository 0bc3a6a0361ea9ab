// A .frac file that is read through GDAL's virtual files, and what rasters and layers share.
#pragma once

#include <memory>
#include <string>

#include "fraccodec.h"
#include "versions.hpp"

namespace frac::gdal {

class File {
 public:
  // Null after an error. It takes the handle that `request` holds.
  static std::shared_ptr<const File> open(GDALOpenInfo& request);

  File() = default;
  File(const File&) = delete;
  File& operator=(const File&) = delete;
  ~File();

  const frac_file* get() const { return file_; }
  const std::string& name() const { return name_; }

  // Raises a GDAL error that names the file, and returns false.
  bool fail(const frac_error& error) const;

  // Calls a function of the C API on this file. False if it raised a GDAL error.
  template <class Function, class... Arguments>
  bool call(Function function, Arguments... arguments) const {
    frac_error error;
    return function(file_, arguments..., &error) == FRAC_OK || fail(error);
  }

  // The open options.
  double scale = 1, detail = 1;
  int threads = 1;

 private:
  bool read_options(CSLConstList options);

  std::string name_;
  VSILFILE* handle_ = nullptr;
  frac_file* file_ = nullptr;
};

struct Release {
  void operator()(OGRSpatialReference* crs) const { crs->Release(); }
  void operator()(OGRFeatureDefn* definition) const { definition->Release(); }
};
using Crs = std::unique_ptr<OGRSpatialReference, Release>;

// Null if `text` is null, or with a warning if this GDAL does not know the system.
Crs crs_from(const char* text, const File& file);

// These set metadata without marking it as a change to be saved in a .aux.xml file.
void set_item(GDALMajorObject& object, const char* name, const char* value,
              const char* domain = "");
void set_tags(GDALMajorObject& object, const frac_tag* tags, size_t count);
// FRACCODEC_MAX_ERROR, unless `bound` is 0. It adds to the one in `tags`, from a lossy source.
void set_bound(GDALMajorObject& object, double bound, const char* unit, const frac_tag* tags,
               size_t count);
// FRACCODEC_DETAIL, if the scale is above 1.
void set_synthetic_note(GDALMajorObject& object, const File& file);

// Null after an error.
GDALDataset* open_raster(std::shared_ptr<const File> file, GDALOpenInfo& request);
GDALDataset* open_vector(std::shared_ptr<const File> file);

}  // namespace frac::gdal
