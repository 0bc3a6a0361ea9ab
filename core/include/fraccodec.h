/* libfraccodec reads .frac files: grids of heights at any window and scale, and curves with their
 * attributes at any box and scale. It is C99, and links with -lfraccodec.
 *
 * Errors    A function that can fail returns a frac_status, and fills the frac_error that it is
 *           given, unless that is NULL. A damaged file gives an error, never wrong data.
 * Threads   Any number of threads may use one frac_file at once, up to the call of frac_close.
 * Memory    Text is UTF-8 and ends in a zero byte. A pointer that the library gives is good until
 *           the handle that it came from is closed or freed.
 */
#ifndef FRACCODEC_H
#define FRACCODEC_H

#include <stddef.h>
#include <stdint.h>

#if defined(FRAC_BUILDING_LIBRARY) && defined(_WIN32)
#define FRAC_API __declspec(dllexport)
#elif defined(FRAC_BUILDING_LIBRARY)
#define FRAC_API __attribute__((visibility("default")))
#else
#define FRAC_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* The library's release, such as "1.0.0". */
FRAC_API const char* frac_version(void);

/* ---- Errors ---- */

typedef enum frac_status {
  FRAC_OK = 0,
  FRAC_BAD_REQUEST = 1, /* An argument cannot be used, or the bytes are not a .frac file. */
  FRAC_CORRUPT = 2,     /* The file is damaged, cut short or malformed. */
  FRAC_UNSUPPORTED = 3, /* The file needs a later release, or the Python package. */
  FRAC_PAST_LIMIT = 4,  /* The file or the request is too large. */
  FRAC_READ_FAILED = 5, /* The file's bytes could not be had. */
  FRAC_NO_MEMORY = 6,
  FRAC_INTERNAL = 7 /* A bug in the library. */
} frac_status;

typedef struct frac_error {
  frac_status status;
  /* The cause and the remedy, fit to show to a user. Empty with FRAC_OK. */
  char message[508];
} frac_error;

/* ---- Opening a file ---- */

typedef struct frac_file frac_file;

/* `length` bytes of the file, from `offset`, are to be copied to `buffer`. */
typedef struct frac_range {
  uint64_t offset;
  size_t length;
  void* buffer;
} frac_range;

/* Fills all `count` ranges and returns 0, or returns anything else if it cannot.
 *
 * The ranges rise and lie inside the file. Near ones have been joined already, so over a network
 * each is one request, and they may be fetched together. It is called only on a thread that has
 * called the library, and never for one file by two threads at once. */
typedef int (*frac_read_function)(void* context, const frac_range* ranges, size_t count);

/* Each of these reads the file's head and sets `*file`, or sets it to NULL on failure. Blocks are
 * read later, when they are needed, so `context` and `bytes` must stay good until frac_close. */
FRAC_API frac_status frac_open(frac_read_function read, void* context, uint64_t size,
                               frac_file** file, frac_error* error);
FRAC_API frac_status frac_open_path(const char* path, frac_file** file, frac_error* error);
FRAC_API frac_status frac_open_memory(const void* bytes, size_t size, frac_file** file,
                                      frac_error* error);

/* `file` may be NULL. */
FRAC_API void frac_close(frac_file* file);

typedef enum frac_kind { FRAC_GRID = 1, FRAC_CURVES = 2 } frac_kind;

FRAC_API frac_kind frac_kind_of(const frac_file* file);

/* Reads the whole file and checks every checksum. */
FRAC_API frac_status frac_verify(const frac_file* file, frac_error* error);

/* ---- Grids ---- */

/* ---- Curves and features ---- */

#ifdef __cplusplus
}
#endif

#endif
