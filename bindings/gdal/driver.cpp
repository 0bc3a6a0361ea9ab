// The entry point that GDAL calls when it loads the plugin.
#include <cstring>

#include "file.hpp"

namespace frac::gdal {
namespace {

constexpr char kMagic[] = {'\x89', 'F', 'R', 'C'};
constexpr const char* kOptions = R"(<OpenOptionList>
  <Option name="SCALE" type="float" default="1"
    description="Samples or vertices for each of the source's. Above 1 the detail is synthetic"/>
  <Option name="DETAIL" type="float" default="1"
    description="How much synthetic detail: 1 is natural, and 0 is smooth"/>
  <Option name="NUM_THREADS" type="string"
    description="Threads that decode, or ALL_CPUS. By default GDAL_NUM_THREADS, or all"/>
</OpenOptionList>)";

int identify(GDALOpenInfo* request) {
  return request->fpL && request->nHeaderBytes >= int(sizeof kMagic) &&
         !std::memcmp(request->pabyHeader, kMagic, sizeof kMagic);
}

// Programs try a file in several ways, and want to be told only if the last one fails.
GDALDataset* decline(const GDALOpenInfo& request, const char* cause) {
  if (request.nOpenFlags & GDAL_OF_VERBOSE_ERROR) {
    CPLError(CE_Failure, CPLE_NotSupported, "%s: %s", request.pszFilename, cause);
  }
  return nullptr;
}

GDALDataset* open(GDALOpenInfo* request) {
  if (!identify(request)) return nullptr;
  if (request->eAccess == GA_Update) {
    return decline(*request,
                   "the FRAC driver only reads. Write a new file with `fraccodec encode`");
  }
  const auto file = File::open(*request);
  if (!file) return nullptr;
  if (frac_kind_of(file->get()) == FRAC_GRID) {
    if (request->nOpenFlags & GDAL_OF_RASTER) return open_raster(file, *request);
    return decline(*request, "this file holds a grid, not features. Open it as a raster");
  }
  if (request->nOpenFlags & GDAL_OF_VECTOR) return open_vector(file);
  return decline(*request, "this file holds features, not a grid. Open it as a vector");
}

}  // namespace
}  // namespace frac::gdal

#ifdef _WIN32
#define FRAC_EXPORT __declspec(dllexport)
#else
#define FRAC_EXPORT __attribute__((visibility("default")))
#endif

extern "C" FRAC_EXPORT void GDALRegister_FRAC() {
  if (!GDAL_CHECK_VERSION("FRAC") || GDALGetDriverByName("FRAC")) return;
  const auto driver = new GDALDriver;
  driver->SetDescription("FRAC");
  driver->SetMetadataItem(GDAL_DMD_LONGNAME, "Fractal terrain and curves (fraccodec)");
  driver->SetMetadataItem(GDAL_DMD_EXTENSION, "frac");
  driver->SetMetadataItem(GDAL_DMD_OPENOPTIONLIST, frac::gdal::kOptions);
  driver->SetMetadataItem(GDAL_DMD_SUPPORTED_SQL_DIALECTS, "OGRSQL SQLITE");
  driver->SetMetadataItem("FRACCODEC_VERSION", frac_version());
  for (const char* ability : {GDAL_DCAP_RASTER, GDAL_DCAP_VECTOR, GDAL_DCAP_VIRTUALIO,
                              GDAL_DCAP_Z_GEOMETRIES, GDAL_DCAP_MULTIPLE_VECTOR_LAYERS}) {
    driver->SetMetadataItem(ability, "YES");
  }
  driver->pfnIdentify = frac::gdal::identify;
  driver->pfnOpen = frac::gdal::open;
  GetGDALDriverManager()->RegisterDriver(driver);
}
