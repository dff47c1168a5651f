/** The members of `metadata()` for files that are TIFFs. */
export interface TiffMetadata {
  /** The header, and the first page. */
  tiff?: TiffFacts;
  /** For the formats "zif" and "tiff". */
  zif?: ZifFacts;
  svs?: SlideFacts & {
    /** The description up to its first `|`. */
    header: string;
    /** The description's `key = value` fields, such as `AppMag` and `ScanScope ID`. */
    fields: Record<string, string>;
  };
  ndpi?: SlideFacts & {
    /** Hamamatsu's own tags of the first page, by name. */
    tags: Record<string, TiffValue>;
    /** The scanner's `key=value` settings. */
    fields: Record<string, string>;
    /** The height of each focal plane, in nanometres. */
    zOffsets: number[];
  };
  qptiff?: SlideFacts & {
    /** For each full-resolution page, the simple elements of its XML, such as `Name` and `ExposureTime`. */
    channels: Record<string, string>[];
  };
  imagej?: {
    /** The description's `key=value` lines, such as `unit` and `finterval`. */
    fields: Record<string, string>;
    /** What Image > Show Info displays. */
    info?: string;
    /** One for each page, in the order of the file. */
    labels?: string[];
  };
}

/** A tag's value: text, one number or several, or bytes that are not text. */
export type TiffValue = string | number | number[] | { base64: string };

export interface TiffFacts {
  bigTiff: boolean;
  bigEndian: boolean;
  tiled: boolean;
  planar: boolean;
  /** Such as "none", "LZW" or "JPEG 2000". */
  compression: string;
  /** PhotometricInterpretation. */
  photometric: number;
  bitsPerSample: number;
  /** Descriptive tags by name, such as `ImageDescription`, `Software` and GeoTIFF's. */
  tags: Record<string, TiffValue>;
  /** Common EXIF tags by name, and the others by number. */
  exif?: Record<string, TiffValue>;
}

export interface ZifFacts {
  /** The strictest profile of the ZIF specification that the file meets. */
  profile: "baseline" | "advanced" | "none";
  /** Each rule that the file breaks. Those that Advanced lifts start with "Baseline only". */
  violations: string[];
  make?: ZifRegistration;
  model?: ZifRegistration;
  software?: ZifRegistration;
  /** Tag 51159. */
  metadata?: TiffValue;
  /** Tag 51160. */
  annotations?: TiffValue;
}

/** A code in one of ZIF's registries, and the company that it is registered to. */
export interface ZifRegistration {
  code: number;
  name?: string;
}

export interface SlideFacts {
  /** Of the objective, such as 20 or 40. */
  magnification?: number;
}
