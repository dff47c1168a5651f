/* The small codecs that work a byte at a time. */
#include <libdeflate.h>
#include <string.h>

#include "base/crc32c.h"
#include "codecs/light/light.h"

dt_status dt_decode_reverse_bits(dt_codec_call *call) {
  DT_TRY(dt_claim_output(call, call->input.size));
  const uint8_t *input = call->input.data;
  uint8_t *output = call->output;
  for (size_t i = 0, size = call->size; i < size; i++) {
    uint8_t byte = (uint8_t)(input[i] << 4 | input[i] >> 4);
    byte = (uint8_t)((byte & 0x33) << 2 | (byte >> 2 & 0x33));
    output[i] = (uint8_t)((byte & 0x55) << 1 | (byte >> 1 & 0x55));
  }
  return DT_OK;
}

dt_status dt_decode_base64(dt_codec_call *call) {
  enum { PADDING = 64, SPACE, INVALID };
  static const char DIGITS[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/=";
  uint8_t meanings[256];
  memset(meanings, INVALID, sizeof meanings);
  for (size_t i = 0; i <= PADDING; i++)
    meanings[(uint8_t)DIGITS[i]] = (uint8_t)i;
  meanings[' '] = meanings['\t'] = meanings['\n'] = meanings['\r'] = SPACE;

  uint32_t pending = 0, pending_bits = 0;
  call->size = 0;
  for (size_t i = 0; i < call->input.size; i++) {
    uint8_t meaning = meanings[call->input.data[i]];
    if (meaning == INVALID)
      return dt_fail(DT_CORRUPT, "the Base64 text has a stray character at position %zu", i);
    if (meaning == PADDING)
      pending_bits = 0;
    if (meaning >= PADDING)
      continue;
    pending = pending << 6 | meaning;
    pending_bits += 6;
    if (pending_bits >= 8) {
      pending_bits -= 8;
      DT_TRY(dt_claim_output(call, call->size + 1));
      call->output[call->size - 1] = (uint8_t)(pending >> pending_bits);
    }
  }
  return DT_OK;
}

dt_status dt_decode_crc32c(dt_codec_call *call) {
  if (call->input.size < sizeof(uint32_t))
    return dt_fail(DT_CORRUPT, "a chunk is too short to hold its CRC-32C checksum");
  dt_bytes body = {call->input.data, call->input.size - sizeof(uint32_t)};
  if (dt_crc32c(body) != dt_load_uint(body.data + body.size, sizeof(uint32_t), false))
    return dt_fail(DT_CORRUPT, "a chunk is damaged: its CRC-32C checksum does not match");
  DT_TRY(dt_claim_output(call, body.size));
  memcpy(call->output, body.data, body.size);
  return DT_OK;
}

dt_status dt_decode_crc32(dt_codec_call *call) {
  if (libdeflate_crc32(0, call->input.data, call->input.size) != call->step->crc32)
    return dt_fail(DT_CORRUPT, "a chunk is damaged: its CRC-32 checksum does not match");
  DT_TRY(dt_claim_output(call, call->input.size));
  if (call->input.size)
    memcpy(call->output, call->input.data, call->input.size);
  return DT_OK;
}

/* A header below 128 copies header + 1 bytes, and one above it repeats a byte 257 - header times. */
dt_status dt_decode_packbits(dt_codec_call *call) {
  const uint8_t *input = call->input.data;
  size_t at = 0, size = 0;
  while (at + 1 < call->input.size && size < call->capacity) {
    size_t header = input[at++], length = 0;
    if (header < 128) {
      length = DT_MIN(header + 1, DT_MIN(call->capacity - size, call->input.size - at));
      memcpy(call->output + size, input + at, length);
      at += length;
    } else if (header > 128) {
      length = DT_MIN(257 - header, call->capacity - size);
      memset(call->output + size, input[at++], length);
    }
    size += length;
  }
  call->size = size;
  return DT_OK;
}
