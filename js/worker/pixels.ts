import { DeeptileError, messageOf } from "../base/errors.js";
import { ERROR_CODES, type Instance, instanceOf } from "./module.js";

export interface DecodeInput {
  recipe: Uint8Array;
  stored: Uint8Array<ArrayBuffer>;
  decodedBytes: number;
}

/** Damaged data can corrupt these libraries' heaps unnoticed, so no chunk inherits another's memory. */
const FRAGILE_MODULES = ["jpegxr"];

/** The module that decodes and renders. */
export function pixelsModule(): Instance {
  return instanceOf("pixels", { run_codec: runCodec });
}

/** `host_run_codec` of wasm/modules/pixels/decode.c. Whatever goes wrong in the codec's module leaves the caller's intact. */
function runCodec(
  moduleName: number,
  header: number,
  headerSize: number,
  extra: number,
  extraSize: number,
  input: number,
  inputSize: number,
  output: number,
  capacity: number,
  message: number,
  messageCapacity: number,
): number {
  const pixels = pixelsModule();
  try {
    const name = pixels.text(moduleName);
    const codec = instanceOf(name);
    if (FRAGILE_MODULES.includes(name)) codec.reset();
    const copy = (pointer: number, size: number): number => codec.temporary(pixels.bytes(pointer, size));
    return codec.scope(() => {
      const written = codec.temporary(capacity);
      const blocks = [
        copy(header, headerSize),
        copy(extra, extraSize),
        extraSize,
        copy(input, inputSize),
        inputSize,
      ];
      const size = codec.call("run_codec", ...blocks, written, capacity);
      if (size < 0) codec.check(-size);
      pixels.bytes(output, capacity).set(codec.bytes(written, size));
      return size;
    });
  } catch (error) {
    new TextEncoder().encodeInto(messageOf(error), pixels.bytes(message, messageCapacity - 1));
    return -ERROR_CODES.indexOf(error instanceof DeeptileError ? error.code : "limit");
  }
}

export function decode(
  { recipe, stored, decodedBytes }: DecodeInput,
  transfer: Transferable[],
): Uint8Array<ArrayBuffer> {
  const pixels = pixelsModule();
  return pixels.scope(() => {
    const output = pixels.temporary(decodedBytes);
    const blocks = [pixels.temporary(recipe), recipe.length, pixels.temporary(stored), stored.length];
    pixels.check(pixels.call("decode", ...blocks, output, decodedBytes));
    const samples = pixels.bytes(output, decodedBytes).slice();
    transfer.push(samples.buffer);
    return samples;
  });
}
