// Every reader behind one interface: `await READERS[name](options)` loads its code and gives `open(source)`,
// which gives `{ read({ column, row, c, z }), close }`. A source is a File or a URL.

const VIV_YCBCR = 6;

async function deeptile() {
  const { open } = await import("/dist/index.js");
  return async (source) => {
    const dataset = await open(source);
    const image = await dataset.image();
    return { read: (at) => image.readTile(at), close: () => dataset.close() };
  };
}

/** Holds every block, so that none is fetched twice. */
const blockOptions = (blockSize) => ({ blockSize, cacheSize: 100_000 });

async function geotiff({ workers, blockSize }) {
  const { fromBlob, fromUrl, Pool } = await import("geotiff");
  const pool = workers ? new Pool() : undefined;
  return async (source) => {
    const tiff = await (source instanceof Blob ? fromBlob(source) : fromUrl(source, blockOptions(blockSize)));
    const images = new Map();
    const read = async ({ column, row, c = 0, z = 0 }) => {
      // No file here has both channels and focal planes.
      if (!images.has(c + z)) images.set(c + z, tiff.getImage(c + z));
      const image = await images.get(c + z);
      const [width, height, samples] = [
        image.getTileWidth(),
        image.getTileHeight(),
        image.getSamplesPerPixel(),
      ];
      const window = [column * width, row * height, (column + 1) * width, (row + 1) * height];
      const data = await image[samples === 3 ? "readRGB" : "readRasters"]({ window, pool, interleave: true });
      return { data, width, height, samples };
    };
    return { read };
  };
}

async function viv({ workers, blockSize }) {
  const { loadOmeTiff, loadOmeZarr } = await import("@vivjs/loaders");
  const { fromBlob, fromUrl, Pool } = await import("geotiff-of-viv");
  const startWorker = () => new Worker("/page/viv-worker.js", { type: "module" });
  const pool = workers ? new Pool(navigator.hardwareConcurrency, startWorker) : undefined;
  const load = async (source) => {
    if (source instanceof Blob)
      return loadOmeTiff(`${location.origin}/${source.name}`, { pool, source: await fromBlob(source) });
    if (source.endsWith(".zarr")) return loadOmeZarr(source, { type: "multiscales" });
    return loadOmeTiff(source, { pool, source: await fromUrl(source, blockOptions(blockSize)) });
  };
  return async (source) => {
    const [level] = (await load(source)).data;
    const read = async ({ column, row, c = 0, z = 0 }) => {
      const selection = level.labels.includes("c") ? { c, z, t: 0 } : {};
      const { data, width, height } = await level.getTile({ x: column, y: row, selection });
      // Viv leaves the conversion to its shader.
      const isYCbCr = level.meta?.photometricInterpretation === VIV_YCBCR;
      return { data, width, height, samples: data.length / (width * height), isYCbCr };
    };
    return { read };
  };
}

async function zarrita() {
  const zarr = await import("zarrita");
  return async (source) => {
    const group = await zarr.open.v2(new zarr.FetchStore(source), { kind: "group" });
    const { path } = group.attrs.multiscales[0].datasets[0];
    const array = await zarr.open.v2(group.resolve(path), { kind: "array", attrs: false });
    const read = async ({ column, row }) => {
      const { data, shape } = await array.getChunk([row, column]);
      return { data, width: shape[1], height: shape[0], samples: 1 };
    };
    return { read };
  };
}

export const READERS = { deeptile, "geotiff.js": geotiff, Viv: viv, zarrita };
