/* Zipped Zarr stores. The seeds are the samples of zarr_samples.h, stored and deflated. */
#include "zarr_samples.h"

size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t max_size);

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed) {
  if (seed % 64)
    return LLVMFuzzerMutate(data, size, max_size);
  dt_buffer zip = zip_sample(ZARR_SAMPLES[seed / 128 % DT_COUNT(ZARR_SAMPLES)], seed & 64);
  size = DT_MIN(zip.size, max_size);
  memcpy(data, zip.data, size);
  dt_buffer_free(&zip);
  return size;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  exercise_memory((memory_file[]){{"a.ozx", {data, size}}, {0}}, "a.ozx");
  return 0;
}
