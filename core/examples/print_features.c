/* Prints the features of a .frac file, or those that meet a box, with their geometry as hex WKB.
 *
 *   cc print_features.c -lfraccodec -o print_features
 *   ./print_features FILE [SCALE [WEST SOUTH EAST NORTH]]
 */
#include <fraccodec.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static void print_value(const char* name, frac_value value) {
  if (value.kind == FRAC_VALUE_ABSENT) return;
  printf("  %s = ", name);
  switch (value.kind) {
    case FRAC_VALUE_NULL:
      puts("null");
      break;
    case FRAC_VALUE_BOOLEAN:
      puts(value.integer ? "true" : "false");
      break;
    case FRAC_VALUE_INTEGER:
      printf("%" PRId64 "\n", value.integer);
      break;
    case FRAC_VALUE_REAL:
      printf("%.17g\n", value.real);
      break;
    case FRAC_VALUE_BINARY:
      printf("(%zu bytes)\n", value.size);
      break;
    default:
      puts(value.bytes);
  }
}

static frac_status print_layer(const frac_file* file, size_t layer, const frac_query* query,
                               frac_error* error) {
  frac_layer_info info;
  frac_features* features;
  if (frac_layer_describe(file, layer, &info, error)) return error->status;
  if (frac_read_features(file, layer, query, &features, error)) return error->status;
  printf("layer %s in %s: %zu of %" PRIu64 " features\n", info.name ? info.name : "(no name)",
         info.crs ? info.crs : "(no CRS)", frac_feature_count(features), info.feature_count);
  for (size_t index = 0; index < frac_feature_count(features); ++index) {
    const frac_feature feature = frac_feature_at(features, index);
    printf("feature %" PRIu64 "\n", feature.number);
    print_value("id", feature.id);
    for (size_t field = 0; field < info.field_count; ++field) {
      print_value(info.fields[field].name, frac_feature_value(features, index, field));
    }
    printf("  geometry = ");
    for (size_t k = 0; k < feature.wkb_size; ++k) printf("%02X", feature.wkb[k]);
    puts(feature.wkb ? "" : "null");
  }
  frac_free_features(features);
  return FRAC_OK;
}

int main(int argc, char** argv) {
  if (argc != 2 && argc != 3 && argc != 7) {
    fputs("usage: print_features FILE [SCALE [WEST SOUTH EAST NORTH]]\n", stderr);
    return 2;
  }
  double box[4];
  frac_query query = frac_default_query();
  if (argc > 2) query.scale = atof(argv[2]);
  if (argc > 3) query.box = box;
  for (int k = 3; k < argc; ++k) box[k - 3] = atof(argv[k]);

  frac_file* file;
  frac_error error;
  frac_status status = frac_open_path(argv[1], &file, &error);
  /* A grid has no layers, and asking for its first says so. */
  for (size_t layer = 0; !status && (layer == 0 || layer < frac_layer_count(file)); ++layer) {
    status = print_layer(file, layer, &query, &error);
  }
  if (status) fprintf(stderr, "error: %s\n", error.message);
  frac_close(file);
  return status ? 1 : 0;
}
