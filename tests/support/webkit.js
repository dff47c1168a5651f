// WebKit's Linux port, driven by WebDriver, behind the part of puppeteer's interface that the tests use.
import { spawn } from "node:child_process";
import { EventEmitter, once } from "node:events";
import { appendFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { PNG } from "pngjs";
import { freePort } from "./nginx.js";

const ELEMENT = "element-6066-11e4-a52e-4f735466cecf";
const KEYS = {
  Enter: "\uE007",
  ArrowLeft: "\uE012",
  ArrowUp: "\uE013",
  ArrowRight: "\uE014",
  ArrowDown: "\uE015",
  Escape: "\uE00C",
  Delete: "\uE017",
};

/** Repeats `attempt` until it gives something true. */
async function until(attempt, timeoutMs, what) {
  for (const deadline = Date.now() + timeoutMs; Date.now() < deadline; await sleep(40)) {
    const result = await attempt();
    if (result) return result;
  }
  throw new Error(`Waited in vain for ${what}`);
}

// Left to itself, a signal would end this process without its "exit" event.
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => process.exit(1));

/**
 * About one page in some hundreds crashes in Mesa's software GPU or in Skia. Where DEEPTILE_CRASH_LIST names a file, a
 * crash enters the test file there and ends it, for the runner to run it again. Otherwise it fails the test.
 */
function leaveForRerun() {
  if (!process.env.DEEPTILE_CRASH_LIST) return;
  appendFileSync(process.env.DEEPTILE_CRASH_LIST, `${process.argv[1]}\n`);
  process.exit();
}

/** Starts a program that ends with this process at the latest. `stop` also ends the programs that it has started. */
function start(program, args, options) {
  const child = spawn(program, args, { detached: true, ...options });
  const kill = () => {
    if (child.exitCode === null) process.kill(-child.pid);
  };
  process.on("exit", kill);
  const exited = once(child, "exit");
  const stop = async () => {
    process.off("exit", kill);
    kill();
    await exited;
  };
  return { child, stop };
}

/**
 * `timeout` limits every wait. Pages are drawn on the CPU, which spares them Skia's crashes. Only `hasGpuCanvas` shows
 * the engine's mixing up of bitmaps.
 */
export async function launchWebKit({ executablePath, timeout, hasGpuCanvas }) {
  const env = hasGpuCanvas ? {} : { WEBKIT_SKIA_ENABLE_CPU_RENDERING: "1" };
  const xvfb = start("Xvfb", ["-displayfd", "1", "-screen", "0", "2400x1600x24", "-nolisten", "tcp"], {
    stdio: ["ignore", "pipe", "ignore"],
  });
  const [display] = await once(createInterface(xvfb.child.stdout), "line");
  const pages = [];
  return {
    async newPage() {
      pages.push(new Page({ executablePath, timeout, env: { ...env, DISPLAY: `:${display}` } }));
      return pages.at(-1);
    },
    async close() {
      await Promise.all(pages.map((page) => page.close()));
      await xvfb.stop();
    },
  };
}

/** Runs in the page. */
function collectUncaught() {
  window.uncaught = [];
  addEventListener("error", ({ message }) => uncaught.push(message));
  addEventListener("unhandledrejection", ({ reason }) => uncaught.push(String(reason)));
}

/** A browser of its own, since a driver has one session and the pixel ratio is the process's. */
class Page extends EventEmitter {
  #settings;
  #driver;
  #address;
  #pixelRatio;
  #pointer = { x: 0, y: 0 };
  #scripts = [collectUncaught];

  mouse = {
    move: async (x, y, { steps = 1 } = {}) => {
      const from = this.#pointer;
      this.#pointer = { x, y };
      for (let step = 1; step <= steps; step++) {
        const along = (axis) => Math.round(from[axis] + ((this.#pointer[axis] - from[axis]) * step) / steps);
        await this.#point({ type: "pointerMove", x: along("x"), y: along("y") });
      }
    },
    down: () => this.#point({ type: "pointerDown", button: 0 }),
    up: () => this.#point({ type: "pointerUp", button: 0 }),
    click: async (x, y) => {
      await this.mouse.move(x, y);
      await this.mouse.down();
      await this.mouse.up();
    },
  };

  keyboard = {
    press: (key) => {
      const actions = ["keyDown", "keyUp"].map((type) => ({ type, value: KEYS[key] ?? key }));
      return this.send("/actions", { actions: [{ type: "key", id: "keyboard", actions }] });
    },
  };

  constructor(settings) {
    super();
    this.#settings = settings;
  }

  /** A WebDriver command of the session. */
  async send(path, body) {
    const init = body && { method: "POST", body: JSON.stringify(body) };
    const { value } = await (await fetch(this.#address + path, init)).json();
    if (value?.error === "invalid session id") leaveForRerun();
    if (value?.error) throw new Error(`WebDriver's ${path}: ${value.error} ${value.message}`);
    return value;
  }

  async #start(pixelRatio) {
    const { executablePath, timeout, env } = this.#settings;
    const port = await freePort();
    this.#pixelRatio = pixelRatio;
    this.#driver = start(executablePath, [`--port=${port}`, "--host=127.0.0.1"], {
      env: { ...process.env, ...env, GDK_SCALE: pixelRatio, NO_AT_BRIDGE: "1" },
      stdio: "ignore",
    });
    this.#address = `http://127.0.0.1:${port}`;
    await until(() => this.send("/status").catch(() => {}), timeout, "WebKitWebDriver");
    const alwaysMatch = {
      timeouts: { script: timeout, pageLoad: timeout },
      "webkitgtk:browserOptions": {
        args: ["--automation", "--javascript-can-open-windows-automatically=true"],
      },
    };
    const { sessionId } = await this.send("/session", { capabilities: { alwaysMatch } });
    this.#address += `/session/${sessionId}`;
    // The first window's toolbar keeps it from being narrow.
    const first = await this.send("/window");
    await this.evaluate(() => void open("", "", "popup,width=800,height=600"));
    const popup = async () => (await this.send("/window/handles")).find((handle) => handle !== first);
    await this.send("/window", { handle: await until(popup, timeout, "a window") });
  }

  setDefaultTimeout(timeout) {
    this.#settings.timeout = timeout;
  }

  async setViewport({ width, height, deviceScaleFactor = 1 }) {
    if (!this.#driver) await this.#start(deviceScaleFactor);
    await this.send("/window/rect", { width, height });
    await this.waitForFunction((size) => `${innerWidth} ${innerHeight}` === size, {}, `${width} ${height}`);
  }

  /** WebDriver can run it only once the page has loaded. */
  evaluateOnNewDocument(action) {
    this.#scripts.push(action);
  }

  async goto(url) {
    await this.#reportUncaught();
    await this.evaluate(() => (window.isLeft = true));
    await this.send("/url", { url });
    await this.waitForFunction(() => !window.isLeft && document.readyState === "complete");
    for (const action of this.#scripts) await this.evaluate(action);
  }

  async evaluate(action, ...args) {
    const call = typeof action === "string" ? `(0, eval)(${JSON.stringify(action)})` : `(${action})(...args)`;
    const script = `const args = [...arguments], done = args.pop();
      (async () => ${call})().then((value) => done({ value }), (error) => done({ thrown: String(error) }));`;
    const { value, thrown } = await this.send("/execute/async", { script, args });
    if (thrown) throw new Error(thrown);
    return value ?? undefined;
  }

  async evaluateHandle(action, ...args) {
    return new Handle(this, await this.evaluate(action, ...args));
  }

  waitForFunction(condition, _options, ...args) {
    const isTrue = { toString: () => `async (...args) => Boolean(await (${condition})(...args))` };
    return until(() => this.evaluate(isTrue, ...args), this.#settings.timeout, condition);
  }

  async $(selector) {
    return (await this.evaluateHandle(() => document.documentElement)).$(selector);
  }

  async $eval(selector, action, ...args) {
    return (await this.$(selector)).evaluate(action, ...args);
  }

  async screenshot({ clip }) {
    const bytes = Buffer.from(await this.send("/screenshot"), "base64");
    if (!clip) return bytes;
    const [x, y, width, height] = [clip.x, clip.y, clip.width, clip.height].map((n) => n * this.#pixelRatio);
    const part = new PNG({ width, height });
    const all = PNG.sync.read(bytes);
    const [left, top] = [Math.max(x, 0), Math.max(y, 0)];
    const [right, bottom] = [Math.min(x + width, all.width), Math.min(y + height, all.height)];
    PNG.bitblt(all, part, left, top, right - left, bottom - top, left - x, top - y);
    return PNG.sync.write(part, { filterType: 0, deflateLevel: 0 });
  }

  async close() {
    const driver = this.#driver;
    this.#driver = undefined;
    if (driver) await this.#reportUncaught().finally(driver.stop);
  }

  async #reportUncaught() {
    for (const message of await this.evaluate(() => window.uncaught ?? [])) this.emit("pageerror", message);
  }

  #point(action) {
    return this.send("/actions", { actions: [{ type: "pointer", id: "mouse", actions: [action] }] });
  }
}

/** An element of a page, or none. */
class Handle {
  #page;
  #reference;

  constructor(page, reference) {
    this.#page = page;
    this.#reference = reference;
  }

  asElement() {
    return this.#reference ? this : null;
  }

  evaluate(action, ...args) {
    return this.#page.evaluate(action, this.#reference, ...args);
  }

  async $(selector) {
    const find = (node, selector) => node.querySelector(selector);
    return (await this.#page.evaluateHandle(find, this.#reference, selector)).asElement();
  }

  boundingBox() {
    return this.evaluate((node) => node.getBoundingClientRect().toJSON());
  }

  focus() {
    return this.evaluate((node) => node.focus());
  }

  async click() {
    await this.evaluate((node) => node.scrollIntoViewIfNeeded());
    const { x, y, width, height } = await this.boundingBox();
    await this.#page.mouse.click(x + width / 2, y + height / 2);
  }

  uploadFile(path) {
    return this.#page.send(`/element/${this.#reference[ELEMENT]}/value`, { text: path });
  }
}
