// Real browsers for tests, through puppeteer-core or its likeness in webkit.js.
//
//   DEEPTILE_BROWSER                                      "chromium" (the default), "firefox" or "webkit"
//   DEEPTILE_CHROMIUM, DEEPTILE_FIREFOX, DEEPTILE_WEBKIT  the program, if it is not on PATH
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { PNG } from "pngjs";
import puppeteer from "puppeteer-core";
import { launchWebKit } from "./webkit.js";

/** Generous, so that a loaded machine fails no test. */
const TIMEOUT_MS = 120_000;

const BROWSERS = {
  chromium: {
    programs: ["chromium", "chromium-browser", "google-chrome"],
    options: {
      browser: "chrome",
      args: [
        "--enable-unsafe-swiftshader",
        "--force-color-profile=srgb",
        "--disable-quic",
        "--disable-component-update",
        "--disable-background-networking",
        "--disable-sync",
        "--no-first-run",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
        // Chromium refuses to start as root with its sandbox on.
        ...(process.getuid?.() === 0 ? ["--no-sandbox"] : []),
      ],
    },
  },
  firefox: {
    programs: ["firefox-esr", "firefox"],
    options: {
      browser: "firefox",
      extraPrefsFirefox: { "network.dns.disabled": true, "gfx.color_management.mode": 0 },
    },
  },
  webkit: { programs: ["WebKitWebDriver"], launch: launchWebKit },
};

/** "chromium", "firefox" or "webkit". */
export const browserName = (process.env.DEEPTILE_BROWSER || "chromium").replace(/-esr$/, "");

/** Headless Firefox has no WebGL: `test(name, { skip: !hasWebGL }, ...)`. */
export const hasWebGL = browserName !== "firefox";

function findProgram(programs) {
  const variable = `DEEPTILE_${browserName.toUpperCase()}`;
  const folders = (process.env.PATH ?? "").split(delimiter);
  const candidates = programs.flatMap((program) => folders.map((folder) => join(folder, program)));
  const found = process.env[variable] || candidates.find((path) => existsSync(path));
  if (!found) throw new Error(`${programs[0]} is not on PATH: install it, or set ${variable} to the program`);
  return found;
}

/**
 * Starts the chosen browser, headless and with an empty profile. The caller closes it.
 * Chromium takes a certificate whose key has the digest `trustedKey` for a valid one.
 */
export function launchBrowser({ trustedKey, ...moreOptions } = {}) {
  if (!Object.hasOwn(BROWSERS, browserName)) {
    throw new Error(
      `DEEPTILE_BROWSER is "${browserName}", but must be one of ${Object.keys(BROWSERS).join(", ")}`,
    );
  }
  const { programs, options, launch = (all) => puppeteer.launch(all) } = BROWSERS[browserName];
  return launch({
    ...options,
    ...(trustedKey && { args: [...options.args, `--ignore-certificate-errors-spki-list=${trustedKey}`] }),
    ...moreOptions,
    executablePath: findProgram(programs),
    timeout: TIMEOUT_MS,
  });
}

/**
 * Opens a page that closes when the test `t` ends, and fails that test if anything in it was thrown or
 * rejected and not handled. `viewport` is puppeteer's: width, height, deviceScaleFactor, hasTouch.
 */
export async function openPage(t, browser, url, viewport = {}) {
  const page = await browser.newPage();
  const uncaught = [];
  page.on("pageerror", (error) => {
    // Firefox reports a failed cross-origin request here even if the page handles it.
    if (!error?.message?.startsWith("Cross-Origin Request Blocked"))
      uncaught.push(error?.stack || String(error));
  });
  t.after(async () => {
    await page.close();
    assert.deepEqual(uncaught, [], `The page had uncaught errors:\n${uncaught.join("\n")}`);
  });
  page.setDefaultTimeout(TIMEOUT_MS);
  await page.setViewport({ width: 800, height: 600, ...viewport });
  if (url) await page.goto(String(url));
  return page;
}

/** A PNG as RGBA. `pixel(x, y)` gives `[red, green, blue, alpha]`. */
export function decodePng(bytes) {
  const { width, height, data } = PNG.sync.read(Buffer.from(bytes));
  const pixel = (x, y) => {
    const start = (Math.floor(y) * width + Math.floor(x)) * 4;
    return [...data.subarray(start, start + 4)];
  };
  return { width, height, data, pixel };
}

/** What a page or an element handle shows, in device pixels, as `decodePng` gives it. */
export async function screenshot(target, options = {}) {
  return decodePng(await target.screenshot({ ...options, type: "png" }));
}
