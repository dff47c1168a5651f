// Times single worker tasks. They are recorded as deeptile sends them, and replayed in a worker of our own.

const modules = {};
const recorded = {};
let worker;

async function record(url, work) {
  const { postMessage } = Worker.prototype;
  Worker.prototype.postMessage = function (message, transfer) {
    Object.assign(modules, message.modules);
    for (const { name, input } of message.tasks) recorded[name] = structuredClone(input);
    postMessage.call(this, message, transfer);
  };
  const dataset = await (await import("/dist/index.js")).open(url);
  await work(await dataset.image());
  dataset.close();
  Worker.prototype.postMessage = postMessage;
}

/** Records the decoding of a file's first tile, and gives that task's input. */
export async function recordDecode(url) {
  await record(url, (image) => image.readTile({ column: 0, row: 0 }));
  const { recipe, stored, decodedBytes } = recorded.decode;
  return { recipe: [...recipe], stored: [...stored], decodedBytes };
}

/** Records the rendering of a file that is one tile, with all of its channels. */
export function recordRender(url) {
  return record(url, async (image) => {
    const channels = image.channels.map((_, index) => ({ index }));
    const view = { x: 0, y: 0, width: image.width, height: image.height, channels };
    // The second time it is from decoded samples.
    await image.renderRegion(view);
    await image.renderRegion(view);
  });
}

/** Runs a measurement of task-worker.js on what was recorded last. */
export function replay(measurement, repeats) {
  worker ??= new Worker("/page/task-worker.js", { type: "module" });
  return new Promise((resolve, reject) => {
    worker.onmessage = ({ data }) => (data.error ? reject(new Error(data.error)) : resolve(data.result));
    worker.onerror = ({ message }) => reject(new Error(message));
    worker.postMessage({ measurement, repeats, modules, recorded });
  });
}
