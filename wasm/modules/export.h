#ifndef DT_WASM_EXPORT_H
#define DT_WASM_EXPORT_H

/* Marks a function that JavaScript calls, by its C name. */
#define DT_EXPORT __attribute__((used, visibility("default")))

#endif
