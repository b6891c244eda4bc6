// A browser for the tests, and pages that fail a test on any console error or outside request.

/** @import { TestContext } from "node:test" */
import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { after } from "node:test";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

const ORCHECK = process.env.ORCHECK ?? "orcheck";

const folder = mkdtempSync(join(tmpdir(), "orcheck-"));
const browser = await chromium.launch({
  executablePath: process.env.CHROMIUM,
  args: ["--disable-gpu", "--disable-quic", "--disable-background-networking"],
});
after(async () => {
  await browser.close();
  rmSync(folder, { recursive: true });
});

/** @param {TestContext} test @param {string} url the only address that the page may load from */
async function open(test, url) {
  const page = await browser.newPage({ viewport: { width: 1440, height: 900 } });
  /** @type {string[]} */
  const faults = [];
  page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
  page.on("pageerror", (error) => faults.push(String(error)));
  page.on("request", (request) => request.url().startsWith(url) || faults.push(request.url()));
  test.after(async () => {
    await page.close();
    assert.deepEqual(faults, []);
  });
  await page.goto(url);
  return page;
}

/** Opens the report of `orcheck ARGS`.
 * @param {TestContext} test @param {string[]} args @param {string} input */
export function openReport(test, args, input = "") {
  const path = join(folder, "report.html");
  rmSync(path, { force: true });
  const ran = spawnSync(ORCHECK, [...args, "--report", path], { input, encoding: "utf8" });
  assert.ok(ran.status === 0 || ran.status === 1, ran.stderr);
  return open(test, pathToFileURL(path).href);
}

/** Starts `orcheck explore ARGS` for the length of the test. @param {TestContext} test @param {string[]} args */
export async function openExplorer(test, args) {
  const server = spawn(ORCHECK, ["explore", ...args], { stdio: ["ignore", "pipe", "ignore"] });
  try {
    const lines = createInterface(server.stdout);
    const [url] = await Promise.race([once(lines, "line"), once(lines, "close")]);
    assert.ok(url, "the explorer ended before it printed its address");
    return await open(test, url);
  } finally {
    test.after(() => void server.kill());
  }
}
