/* Zarr stores in the form of zarr_samples.h, whose samples are the seeds. */
#include "zarr_samples.h"

size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t max_size);

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed) {
  dt_bytes sample = ZARR_SAMPLES[seed / 64 % DT_COUNT(ZARR_SAMPLES)];
  if (seed % 64 == 0 && sample.size <= max_size) {
    memcpy(data, sample.data, sample.size);
    return sample.size;
  }
  return LLVMFuzzerMutate(data, size, max_size);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  sample_store store;
  split_sample((dt_bytes){data, size}, &store);
  exercise_memory(store.files, "");
  return 0;
}
