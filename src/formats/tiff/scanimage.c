/* ScanImage: a page for each saved channel, then for each frame at one depth, each depth and each volume. The
 * settings are lines of MATLAB, such as `SI.hChannels.channelSave = [1;2]`. */
#include <math.h>
#include <string.h>

#include "base/limits.h"
#include "containers/xml/xml.h"
#include "formats/tiff/instruments.h"

enum { HEADER_AT = 16, HEADER_BYTES = 16, HEADER_MAGIC = 117637889 };

/* Since 2016 a header has them, and the Software tag again; before that, the description. */
static dt_status read_settings(dt_dataset *dataset, const dt_probe *probe, const char **settings) {
  *settings = strstr(probe->software, "SI.") ? probe->software : probe->description;
  const uint8_t *header = probe->head.data + HEADER_AT;
  if (strstr(*settings, "channelSave") || probe->head.size < HEADER_AT + HEADER_BYTES ||
      dt_load_uint(header, 4, false) != HEADER_MAGIC)
    return DT_OK;
  dt_bytes text;
  uint64_t size = DT_MIN(dt_load_uint(header + 8, 4, false), DT_MIB);
  DT_TRY(dt_read_some(probe->file, HEADER_AT + HEADER_BYTES, size, &text));
  *settings = dt_arena_copy(&dataset->arena, text.data, text.size);
  return *settings ? DT_OK : dt_out_of_memory();
}

/* The value of the first of these settings that there is, or "". `names` are the ends of theirs, which differ
 * between versions, each followed by a NUL. */
static const char *value_of(const char *settings, const char *names) {
  for (; *names; names += strlen(names) + 1) {
    for (const char *at = strstr(settings, names); at; at = strstr(at + 1, names)) {
      const char *after = at + strlen(names);
      after += strspn(after, " ");
      if (*after == '=')
        return after + 1 + strspn(after + 1, " ");
    }
  }
  return "";
}

/* 0 if it is absent or infinite. */
static uint32_t count_of(const char *settings, const char *names) {
  double value = 0;
  (void)dt_xml_scan_number(value_of(settings, names), &value);
  return (uint32_t)fmin(fmax(value, 0), DT_MAX_IFDS);
}

static bool is_off(const char *settings, const char *names) {
  const char *value = value_of(settings, names);
  return *value == 'f' || *value == '0';
}

/* 0 if the settings do not say. */
static uint32_t count_channels(const char *settings) {
  const char *list = value_of(settings, ".channelSave\0.channelsSave\0");
  if (!*list)
    return count_of(settings, ".numberOfChannelsSave\0");
  uint32_t count = 0;
  bool is_in_number = false;
  for (; *list && *list != '\n' && *list != '\r'; list++) {
    bool is_digit = *list >= '0' && *list <= '9';
    count += is_digit && !is_in_number;
    is_in_number = is_digit;
  }
  return count;
}

/* In frames, each of which has all the channels. */
typedef struct volume {
  uint32_t repeats; /* at each depth */
  uint32_t depths;
  uint32_t flyback; /* recorded while the focus returns, and showing nothing */
} volume;

static volume read_volume(const char *settings, uint32_t frames) {
  uint32_t repeats = count_of(settings, ".framesPerSlice\0.acqNumFrames\0.acq.numberOfFrames\0");
  uint32_t averaged = count_of(settings, ".logAverageFactor\0.acqNumAveragedFrames\0");
  uint32_t depths = count_of(settings, ".actualNumSlices\0.numSlices\0.stackNumSlices\0.numberOfZSlices\0");
  if (count_of(settings, "state.acq.averaging\0"))
    averaged = repeats;
  if (!repeats || is_off(settings, "hStackManager.enable\0"))
    return (volume){frames, 1, 0};
  volume v = {DT_MAX(repeats / DT_MAX(averaged, 1), 1), depths, 0};
  if (!depths)
    v.depths = DT_MAX(frames / v.repeats, 1);
  if (v.depths == 1)
    return (volume){frames, 1, 0};
  uint32_t whole = count_of(settings, ".numFramesPerVolumeWithFlyback\0");
  uint32_t shown = count_of(settings, "hStackManager.numFramesPerVolume\0");
  if (whole && shown)
    v.flyback = whole - DT_MIN(shown, whole);
  else if (!is_off(settings, "hFastZ.enable\0.fastZEnable\0") &&
           !is_off(settings, ".discardFlybackFrames\0.fastZDiscardFlybackFrames\0"))
    v.flyback = count_of(settings, ".numDiscardFlybackFrames\0.fastZNumDiscardFrames\0");
  return v;
}

static void drop_flyback(dt_tier *tier, uint64_t shown_pages, uint64_t volume_pages) {
  uint32_t kept = 0;
  for (uint32_t i = 0; i < tier->page_count; i++) {
    if (i % volume_pages < shown_pages)
      tier->pages[kept++] = tier->pages[i];
  }
  tier->page_count = kept;
}

dt_status dt_lay_out_scanimage(dt_catalog *catalog, const dt_probe *probe) {
  const dt_page *const *pages;
  uint32_t count;
  const char *settings;
  DT_TRY(dt_tiff_pages(probe->tiff, &pages, &count));
  DT_TRY(read_settings(catalog->dataset, probe, &settings));
  uint32_t channels = count_channels(settings);
  if (!channels)
    return dt_lay_out_without_axes(catalog, probe, "ScanImage");
  DT_TRY(dt_lay_out_stack(catalog, probe, 0, false, DT_LAYOUT_PLAIN));
  dt_series *series = catalog->series[0];
  series->further_axis = DT_AXIS_T;
  dt_axes axes = {0};
  dt_axes_add(&axes, DT_AXIS_C, channels);
  uint32_t frames = dt_series_page_count(series) / channels;
  if (!frames || dt_series_page_count(series) % channels) {
    dt_axes_add(&axes, DT_AXIS_T, frames + (frames > 0));
    dt_fit_axes(catalog, series, "ScanImage's header", axes);
    return DT_OK;
  }
  volume v = read_volume(settings, frames);
  uint64_t shown = (uint64_t)v.repeats * v.depths,
           first_frame = count_of(probe->description, "frameNumbers\0");
  /* A recording may be stopped at any time, and goes on in another file after so many frames. */
  bool starts_midway = first_frame > 1 && (first_frame - 1) % (shown + v.flyback);
  bool ends_midway = frames % (shown + v.flyback) && frames % (shown + v.flyback) < shown;
  series->axes = axes;
  if (v.depths > 1 && starts_midway) {
    dt_warn(catalog->dataset,
            "This ScanImage file starts in the middle of a volume, so its depths are along t");
  } else if (v.depths > 1) {
    for (dt_tier *tier = series->tiers; tier; tier = tier->smaller)
      drop_flyback(tier, shown * channels, (shown + v.flyback) * channels);
    uint32_t repeats = DT_MIN(v.repeats, frames);
    dt_axes_add(&series->axes, DT_AXIS_T, repeats);
    dt_axes_add(&series->axes, DT_AXIS_Z, DT_MIN(v.depths, dt_ceil_div(frames, repeats)));
    if (ends_midway)
      dt_warn(catalog->dataset, "This ScanImage file ends in the middle of a volume");
  }
  return DT_OK;
}
