/** Bundlers copy a file only where they see this very form, with a literal path. */
export function bundledUrls(): Record<string, URL> {
  return {
    "worker.js": new URL("./worker.js", import.meta.url),
    "locator-tiff.wasm": new URL("./locator-tiff.wasm", import.meta.url),
    "locator-vendors.wasm": new URL("./locator-vendors.wasm", import.meta.url),
    "locator-ome.wasm": new URL("./locator-ome.wasm", import.meta.url),
    "locator-zarr.wasm": new URL("./locator-zarr.wasm", import.meta.url),
    "pixels.wasm": new URL("./pixels.wasm", import.meta.url),
    "blosc.wasm": new URL("./blosc.wasm", import.meta.url),
    "bzip2.wasm": new URL("./bzip2.wasm", import.meta.url),
    "icc.wasm": new URL("./icc.wasm", import.meta.url),
    "jpeg.wasm": new URL("./jpeg.wasm", import.meta.url),
    "jpeg12.wasm": new URL("./jpeg12.wasm", import.meta.url),
    "jpeg2000.wasm": new URL("./jpeg2000.wasm", import.meta.url),
    "jpegxl.wasm": new URL("./jpegxl.wasm", import.meta.url),
    "jpegxr.wasm": new URL("./jpegxr.wasm", import.meta.url),
    "lerc.wasm": new URL("./lerc.wasm", import.meta.url),
    "libtiff.wasm": new URL("./libtiff.wasm", import.meta.url),
    "lz4.wasm": new URL("./lz4.wasm", import.meta.url),
    "png.wasm": new URL("./png.wasm", import.meta.url),
    "webp.wasm": new URL("./webp.wasm", import.meta.url),
    "xz.wasm": new URL("./xz.wasm", import.meta.url),
    "zstd.wasm": new URL("./zstd.wasm", import.meta.url),
  };
}
