/* Prints the heights of each band of a .frac file, or their averages in WIDTH by HEIGHT pixels.
 *
 *   cc print_heights.c -lfraccodec -o print_heights
 *   ./print_heights FILE [WIDTH HEIGHT]
 */
#include <fraccodec.h>
#include <stdio.h>
#include <stdlib.h>

static frac_status print_band(const frac_file* file, size_t band, char** size, frac_error* error) {
  frac_band_info info;
  if (frac_band_describe(file, band, &info, error)) return error->status;
  const int64_t width = size ? atoi(size[0]) : info.columns;
  const int64_t height = size ? atoi(size[1]) : info.rows;
  frac_view view = frac_view_of_size(0, 0, (double)info.rows, (double)info.columns, height, width);
  view.resampling = FRAC_RESAMPLE_AVERAGE;
  printf("band %zu: %s, within %g\n", band + 1, info.label ? info.label : "(no name)", info.bound);

  /* A row at a time. The library keeps the tiles, and refuses a buffer that is NULL. */
  double* heights = calloc((size_t)width, sizeof *heights);
  view.rows.count = 1;
  do {
    if (frac_read_heights(file, band, &view, heights, (size_t)width, error)) break;
    for (int64_t x = 0; x < width; ++x) printf("%.17g%c", heights[x], x + 1 < width ? ' ' : '\n');
  } while (++view.rows.first < height);
  free(heights);
  return error->status;
}

int main(int argc, char** argv) {
  if (argc != 2 && argc != 4) {
    fputs("usage: print_heights FILE [WIDTH HEIGHT]\n", stderr);
    return 2;
  }
  frac_file* file;
  frac_error error;
  frac_status status = frac_open_path(argv[1], &file, &error);
  /* Curves have no bands, and asking for their first says so. */
  for (size_t band = 0; !status && (band == 0 || band < frac_band_count(file)); ++band) {
    status = print_band(file, band, argc == 4 ? argv + 2 : NULL, &error);
  }
  if (status) fprintf(stderr, "error: %s\n", error.message);
  frac_close(file);
  return status ? 1 : 0;
}
