/**
 * PNG files without compression. A tile only travels to the viewer beside us, and a browser's own encoder, which
 * always compresses, takes longer than reading and drawing the tile did.
 */

const SIGNATURE = [0x89, 0x50, 0x4e, 0x47, 0x0d, 0x0a, 0x1a, 0x0a];
/** A chunk's length, type and checksum. */
const CHUNK_BYTES = 12;
const HEADER_BYTES = 13;
/** Eight bits a sample, and the colour type. */
const [RGB, RGBA] = [0x0802, 0x0806];
const ZLIB_HEADER = 0x7801;
/** Each row is one stored block, so it must be shorter than 64 KiB. */
const BLOCK_HEADER_BYTES = 5;

let crcTables: Int32Array | undefined;

/** Table `n` has the CRC of each byte with `n` zero bytes after it. */
function makeCrcTables(): Int32Array {
  const tables = new Int32Array(8 * 256);
  for (let byte = 0; byte < 256; byte++) {
    for (let table = 0, crc = byte; table < 8; table++) {
      for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
      tables[table * 256 + byte] = crc;
    }
  }
  return tables;
}

function crc32(file: DataView, start: number, end: number): number {
  const tables = (crcTables ??= makeCrcTables());
  const entry = (table: number, byte: number): number => tables[table * 256 + (byte & 255)] as number;
  let crc = -1;
  let at = start;
  for (; at + 8 <= end; at += 8) {
    const first = crc ^ file.getInt32(at, true);
    const second = file.getInt32(at + 4, true);
    crc = entry(7, first) ^ entry(6, first >> 8) ^ entry(5, first >> 16) ^ entry(4, first >> 24);
    crc ^= entry(3, second) ^ entry(2, second >> 8) ^ entry(1, second >> 16) ^ entry(0, second >> 24);
  }
  for (; at < end; at++) crc = entry(0, crc ^ file.getUint8(at)) ^ (crc >>> 8);
  return ~crc;
}

/** Continues the checksum `adler` over the bytes from `start` to `end`. */
function adler32(adler: number, bytes: Uint8Array, start: number, end: number): number {
  const MODULUS = 65521;
  /** The sums of this many bytes stay below 2³¹. */
  const RUN = 2048;
  let sum = adler & 0xffff;
  let total = adler >>> 16;
  for (let at = start; at < end; sum %= MODULUS, total %= MODULUS) {
    for (const runEnd = Math.min(end, at + RUN); at < runEnd; at++) {
      sum = (sum + (bytes[at] as number)) | 0;
      total = (total + sum) | 0;
    }
  }
  return (total << 16) | sum;
}

function isOpaque(rgba: Uint8ClampedArray): boolean {
  for (let at = 3; at < rgba.length; at += 4) if (rgba[at] !== 255) return false;
  return true;
}

/** Each pixel's alpha is written over by the next, and the last one lands in the byte after the row. */
function copyAsRgb(rgba: DataView, start: number, end: number, file: DataView, to: number): void {
  for (let from = start, at = to; from < end; from += 4, at += 3)
    file.setInt32(at, rgba.getInt32(from, true), true);
}

/** The picture is at most 16,383 pixels wide. */
export function storedPng({ data, width, height }: ImageData): ArrayBuffer {
  const hasAlpha = !isOpaque(data);
  // A row starts with a zero, which says that it is not filtered.
  const rowBytes = 1 + width * (hasAlpha ? 4 : 3);
  const streamBytes = 2 + height * (BLOCK_HEADER_BYTES + rowBytes) + 4;
  const bytes = new Uint8Array(SIGNATURE.length + 3 * CHUNK_BYTES + HEADER_BYTES + streamBytes);
  const file = new DataView(bytes.buffer);
  bytes.set(SIGNATURE);
  let chunkStart = SIGNATURE.length;
  const addChunk = (type: string, length: number, fill?: (start: number) => void): void => {
    const start = chunkStart + 8;
    file.setUint32(chunkStart, length);
    for (let i = 0; i < 4; i++) bytes[start - 4 + i] = type.charCodeAt(i);
    fill?.(start);
    file.setInt32(start + length, crc32(file, start - 4, start + length));
    chunkStart += CHUNK_BYTES + length;
  };

  addChunk("IHDR", HEADER_BYTES, (start) => {
    file.setUint32(start, width);
    file.setUint32(start + 4, height);
    file.setUint16(start + 8, hasAlpha ? RGBA : RGB);
  });
  addChunk("IDAT", streamBytes, (start) => {
    file.setUint16(start, ZLIB_HEADER);
    const rgba = new DataView(data.buffer, data.byteOffset);
    let adler = 1;
    for (let row = 0, at = start + 2; row < height; row++, at += BLOCK_HEADER_BYTES + rowBytes) {
      bytes[at] = row === height - 1 ? 1 : 0;
      file.setUint16(at + 1, rowBytes, true);
      file.setUint16(at + 3, ~rowBytes, true);
      const [from, end, rowStart] = [row * width * 4, (row + 1) * width * 4, at + BLOCK_HEADER_BYTES];
      if (hasAlpha) bytes.set(data.subarray(from, end), rowStart + 1);
      else copyAsRgb(rgba, from, end, file, rowStart + 1);
      adler = adler32(adler, bytes, rowStart, rowStart + rowBytes);
    }
    file.setInt32(start + streamBytes - 4, adler);
  });
  addChunk("IEND", 0);
  return bytes.buffer;
}
