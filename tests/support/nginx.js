// Real nginx on loopback, run from a temporary prefix by whichever user runs the tests.
import { execFileSync, spawn } from "node:child_process";
import { createHash, createPublicKey } from "node:crypto";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

const START_TRIES = 5;

/** The directives that docs/hosting.md recommends. */
export const CORS_DIRECTIVES = /```nginx\n[^{]*\{\n(.*?)\}\n```/s.exec(
  readFileSync(new URL("../../docs/hosting.md", import.meta.url), "utf8"),
)[1];

/**
 * Serves the folder `root` at "/", and the folders of `mounts` by the start of their path, such as
 * `{ "/dist": folder }`. `directives` go into the server block. Gives `url`, `pid`, `close()` and `requests()`, which
 * lists the `method`, `url`, `range`, `status` and `bytes` of each request that has been answered. With `http2` it
 * speaks that, over TLS, with a certificate that the browser must be told to accept,
 * for instance by its `keyDigest`.
 */
export async function startNginx({ root, mounts = {}, directives = CORS_DIRECTIVES, http2 = false }) {
  const prefix = mkdtempSync(join(tmpdir(), "deeptile-nginx-"));
  const remove = () => rmSync(prefix, { recursive: true, force: true });
  if (http2) writeCertificate(prefix);
  // nginx cannot pick a port, and another process may take the one that was free a moment ago.
  for (let tries = 1; ; tries++) {
    const port = await freePort();
    writeFileSync(join(prefix, "nginx.conf"), configuration(port, root, mounts, directives, http2));
    try {
      const { pid, stop } = await run(prefix);
      return {
        url: `${http2 ? "https" : "http"}://127.0.0.1:${port}`,
        pid,
        keyDigest: http2 ? keyDigestIn(prefix) : undefined,
        requests: () => readLog(prefix),
        close: () => stop().then(remove),
      };
    } catch (error) {
      if (tries < START_TRIES && error.message.includes("bind()")) continue;
      remove();
      throw error;
    }
  }
}

function keyDigestIn(prefix) {
  const key = createPublicKey(readFileSync(join(prefix, "tls.pem"))).export({ type: "spki", format: "der" });
  return createHash("sha256").update(key).digest("base64");
}

function writeCertificate(prefix) {
  const args = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=127.0.0.1";
  execFileSync("openssl", [...args.split(" "), "-keyout", "tls.key", "-out", "tls.pem"], {
    cwd: prefix,
    stdio: "pipe",
  });
}

/** Without a master process nginx stays the user who started it, and so can read the test's folders. */
function configuration(port, root, mounts, directives, http2) {
  const folder = (path) => JSON.stringify(`${resolve(path)}/`);
  const locations = Object.entries(mounts).map(
    ([start, path]) => `location ${start.replace(/\/?$/, "/")} { alias ${folder(path)}; }`,
  );
  const temporaries = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(
    (name) => `${name}_temp_path ${name};`,
  );
  return `daemon off;
master_process off;
pid nginx.pid;
events {}
http {
  types { text/html html; text/css css; text/javascript js mjs; application/wasm wasm; image/svg+xml svg; }
  default_type application/octet-stream;
  log_format lines escape=json
    '{"method":"$request_method","url":"$request_uri","range":"$http_range","status":$status,"bytes":$body_bytes_sent}';
  access_log access.log lines;
  log_not_found off;
  ${temporaries.join("\n  ")}
  server {
    listen 127.0.0.1:${port}${http2 ? " ssl http2; ssl_certificate tls.pem; ssl_certificate_key tls.key" : ""};
    root ${folder(root)};
    ${[...locations, directives].join("\n    ")}
  }
}
`;
}

async function run(prefix) {
  const folders = [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin"];
  const program = folders.map((folder) => join(folder, "nginx")).find((path) => existsSync(path));
  if (!program) throw new Error("nginx is not on PATH: install it");
  const child = spawn(program, ["-p", `${prefix}/`, "-c", "nginx.conf", "-e", "stderr"], {
    stdio: ["ignore", "ignore", "pipe"],
  });
  let complaints = "";
  let hasEnded = false;
  child.stderr.on("data", (text) => (complaints += text));
  const ended = once(child, "close").then(() => (hasEnded = true));
  const kill = () => child.kill();
  process.once("exit", kill);
  ended.then(() => process.off("exit", kill));
  // The pid file is written once the port is listening.
  while (!existsSync(join(prefix, "nginx.pid"))) {
    if (hasEnded) throw new Error(`nginx did not start: ${complaints}`);
    await sleep(20);
  }
  const stop = () => {
    kill();
    return ended;
  };
  return { pid: child.pid, stop };
}

export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

function readLog(prefix) {
  const lines = readFileSync(join(prefix, "access.log"), "utf8").split("\n");
  return lines.slice(0, -1).map((line) => JSON.parse(line));
}
