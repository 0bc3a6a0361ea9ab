// What differs between releases of GDAL, from 3.6 on.
#pragma once

#include <gdal_pam.h>
#include <gdal_priv.h>
#include <ogrsf_frmts.h>

#define FRAC_GDAL_SINCE(major, minor) (GDAL_VERSION_NUM >= GDAL_COMPUTE_VERSION(major, minor, 0))

// GDAL 3.12 made many methods const, and gave the transform a class.
#if FRAC_GDAL_SINCE(3, 12)
#define FRAC_CONST const
#else
#define FRAC_CONST
#endif

namespace frac::gdal {

#if FRAC_GDAL_SINCE(3, 12)
using TransformOut = GDALGeoTransform&;
#else
using TransformOut = double*;
#endif

#if FRAC_GDAL_SINCE(3, 7)
constexpr GDALDataType kInt8 = GDT_Int8;
#else
// Most tools would read the signed bytes of GDAL 3.6 as unsigned.
constexpr GDALDataType kInt8 = GDT_Int16;
#endif

}  // namespace frac::gdal
