// A worker for the pool of Viv's geotiff.js, with the faster LZW decoder that Viv's loaders register.
import "@vivjs/loaders";
import { getDecoder } from "geotiff-of-viv";

self.onmessage = async ({ data: { id, fileDirectory, buffer } }) => {
  const decoder = await getDecoder(fileDirectory);
  const decoded = await decoder.decode(fileDirectory, buffer);
  self.postMessage({ decoded, id }, [decoded]);
};
