// A tile while it is refined level by level: the steps that the encoder and the decoder share.
#pragma once

#include <vector>

#include "grid/rows.hpp"

namespace frac::grid {

inline int samples_at(int length, int stride) { return (length + stride - 1) / stride; }

// The point of its cell's domain that a position in a tile is the image of.
int into_domain(int position, int length, int cell);

enum Seam { kTop = 1, kBottom = 2, kLeftSide = 4, kRightSide = 8 };

// What is known about a tile before its corrections are read.
struct TileFrame {
  int height, width;
  // Values are whole numbers, and come back exactly.
  bool whole;
  // The edges that meet other tiles, where corrections have half steps so that no seam shows.
  int seams;
  // The class of every `class_stride`th sample, or null. For each class, `class_values` has
  // infinity if its samples are coded, NaN if they are holes, or else the value that they have.
  const uint8_t* classes;
  int class_stride;
  float class_values[256];
  // For each cell, the factor of its map where that joins the prediction; or null.
  const float* factors;
  int cell;
};

class Pyramid {
 public:
  // Starts from the first sample alone.
  Pyramid(const TileFrame& frame, float first);

  // The spacing of the samples that are complete; a level in progress has half of it.
  int stride() const { return stride_; }
  int rows() const { return rows_; }
  int columns() const { return columns_; }
  int lanes() const { return whole_lanes(columns_); }
  // The rows and columns of a pass that lie inside the tile.
  int rows_inside(int pass) const;
  int columns_inside(int pass) const;
  bool has_maps() const { return !detail_.empty(); }
  const float* parents(int i) const { return at(kParents, i); }

  void begin_level();
  // Predicts row `i`, and marks the points that are not coded.
  void predict(int pass, int i, const Weights& weights, Row& row);
  // Adds the row's corrections.
  void store(int pass, int i, const Row& row);
  // Forgets the corrections of a row that was only tried.
  void forget(int pass, int i);
  void end_pass(int pass);
  // Ends the level, to go on to the next or to hand it over.
  void descend();
  void write_level(float* out) const;

 private:
  float* at(int plane, int i) const {
    return memory_ + plane * kPlaneSize + (i + kPad) * kPitch + kLeft;
  }
  const uint8_t* classes_of(int pass, int i, int& step) const;
  void map_row(int pass, int i, Row& row) const;
  void mark_seams(int pass, int i, Row& row) const;
  void keep_detail();

  const TileFrame& frame_;
  const RowKernels& kernels_;
  float* memory_;
  int stride_ = 1, rows_ = 1, columns_ = 1;
  // For each row of classes, whether any of its samples is not coded.
  std::vector<char> mixed_rows_;
  // The detail of the last complete level, where maps need it.
  std::vector<float> detail_;
};

}  // namespace frac::grid
