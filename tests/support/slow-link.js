// A slow link in front of a server on loopback. It carries TCP, so TLS and HTTP/2 cross it untouched.
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";

/** Connections take turns, each for this long. */
const TURN_MS = 10;

/**
 * Gives the `url` that leads to `serverUrl` at `bytesPerSecond`, which all connections share, and `close()`.
 * What a client sends is held up for `roundTripMs`.
 */
export async function startSlowLink(serverUrl, bytesPerSecond, roundTripMs = 0) {
  const { protocol, port } = new URL(serverUrl);
  const turnBytes = Math.ceil((bytesPerSecond * TURN_MS) / 1000);
  const sockets = new Set();
  let freeAtMs = 0;

  async function carry(from, to) {
    for await (const bytes of from) {
      for (let start = 0; start < bytes.length && !to.destroyed; start += turnBytes) {
        const piece = bytes.subarray(start, start + turnBytes);
        freeAtMs = Math.max(freeAtMs, performance.now() - TURN_MS) + (1000 * piece.length) / bytesPerSecond;
        if (freeAtMs > performance.now()) await sleep(freeAtMs - performance.now());
        to.write(piece);
      }
    }
    to.end();
  }

  const link = createServer({ noDelay: true }, (client) => {
    const server = connect({ port: Number(port), host: "127.0.0.1", noDelay: true });
    sockets.add(client);
    client.on("error", () => {}).on("close", () => server.destroy());
    client.on("data", (bytes) => setTimeout(() => server.destroyed || server.write(bytes), roundTripMs));
    carry(server, client).catch(() => client.destroy());
  });
  await once(link.listen(0, "127.0.0.1"), "listening");
  const close = () => {
    for (const socket of sockets) socket.destroy();
    return once(link.close(), "close");
  };
  return { url: `${protocol}//127.0.0.1:${link.address().port}`, close };
}
