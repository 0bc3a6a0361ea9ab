// The limits of docs/limits.md that a reader needs. A test holds them to fraccodec.limits.
#pragma once

#include <cstdint>

namespace frac::limits {

constexpr uint64_t kHeadBytes = 1ull << 27;
constexpr uint64_t kMetadataBytes = 1ull << 24;
constexpr uint64_t kMetadataDepth = 64;
constexpr uint64_t kSections = 256;
constexpr uint64_t kBlockBytes = 1ull << 31;

constexpr uint64_t kGridSide = (1ull << 31) - 1;
constexpr uint64_t kTiles = 1ull << 23;
constexpr uint64_t kBands = 1ull << 16;
constexpr uint64_t kKeepLevels = 100;
constexpr uint64_t kSamplesInMemory = 1ull << 31;
constexpr uint64_t kSamplesInPapersModel = 1ull << 26;
constexpr uint64_t kScale = 1ull << 16;

constexpr uint64_t kVertices = 1ull << 31;
constexpr uint64_t kVerticesInMemory = 1ull << 28;
constexpr uint64_t kLines = 1ull << 26;
constexpr uint64_t kPieces = 1ull << 26;
constexpr uint64_t kVerticesInBlock = 1ull << 18;
constexpr uint64_t kFeatures = 1ull << 28;
constexpr uint64_t kAttributeBlockBytes = 1ull << 28;

}  // namespace frac::limits
