// The page of `--report`, opened from disk.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { openReport } from "./support.js";

const AUCTION = "models/auction.orc";

test("slowNetwork opens on the timer that wins against the reply", async (t) => {
  const page = await openReport(t, ["verify", AUCTION]);
  assert.equal(await page.locator("#checks button").count(), 4);
  assert.match(await page.innerText("#verdict"), /slowNetwork: violated/);
  assert.match(await page.innerText("#step"), /the timer wins against MaxBid's reply/);
  const chart = (await page.textContent("#chart")) ?? "";
  for (const words of ["TIMEOUT", "too late", "hasBid(1910) becomes true"]) {
    assert.ok(chart.includes(words), words);
  }
  const line = Number(await page.getAttribute("#source mark", "data-line"));
  assert.match(readFileSync(AUCTION, "utf8").split("\n")[line - 1], /rtimer\(t\)/);
  assert.equal(await page.locator(".strip").count(), 5);
});

test("the keyboard steps through a run, and changed values are marked", async (t) => {
  const page = await openReport(t, ["verify", AUCTION, "--check", "firstSale"]);
  await page.keyboard.press("Home");
  assert.match(await page.innerText("#step"), /initial state/);
  assert.equal(await page.locator("#places .changed").count(), 0);
  await page.keyboard.press("ArrowDown");
  assert.match(await page.innerText("#step"), /calls/);
  await page.keyboard.press("ArrowUp");
  assert.match(await page.innerText("#step"), /initial state/);
  const changes = [];
  for (let step = 0; step < 10; step++) {
    await page.keyboard.press("ArrowDown");
    changes.push(...(await page.locator("#places .changed th").allInnerTexts()));
  }
  assert.ok(changes.includes("Seller.items"), String(changes));
  await page.keyboard.press("End");
  assert.match(await page.innerText("#places"), /Auction.winners.*1910/);
});

test("a fold opens on a click", async (t) => {
  const page = await openReport(t, ["verify", AUCTION, "--check", "slowNetwork"]);
  const height = () => page.locator("#chart .sheet").evaluate((sheet) => sheet.clientHeight);
  const folded = await height();
  await page.locator("#chart .folded").click();
  assert.ok((await height()) > folded);
  assert.equal(await page.locator("#chart .folded").count(), 0);
});

test("the theme follows the system, and the button overrides it", async (t) => {
  const page = await openReport(t, ["verify", AUCTION]);
  const paper = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  const light = await paper();
  await page.emulateMedia({ colorScheme: "dark" });
  assert.notEqual(await paper(), light);
  await page.click("#theme");
  assert.equal(await paper(), light);
});

test("a sweep has a plot whose points lead to their results", async (t) => {
  const sweep = [
    "--check",
    "commitAllNoErrors",
    "--vary",
    "delays=0.23..0.26:0.01",
    "--within",
    "30",
  ];
  const page = await openReport(t, ["sweep", AUCTION, ...sweep]);
  assert.equal(await page.locator("#sweep circle").count(), 4);
  assert.match(await page.innerText("#sweep"), /between delays = 0.24 .* and delays = 0.25/);
  await page.locator("#sweep circle").first().click();
  assert.match(await page.innerText("#verdict"), /delays = 0.23: holds/);
});

test("a model's strings stay text", async (t) => {
  const page = await openReport(t, ["verify", "tests/data/awkward-strings.orc"]);
  await page.keyboard.press("End");
  for (const panel of ["#chart", "#places", "#source"]) {
    assert.match((await page.textContent(panel)) ?? "", /<\/script><b id=x>/, panel);
  }
  assert.equal(await page.locator("#x").count(), 0);
  assert.ok(!(await page.innerText("body")).includes("\x1b"));
});

test("a trace of 10,000 steps draws only the rows in view", async (t) => {
  const model = `
    network { delays = [1] }
    site Echo { def apply(n) = n }
    def count(n) = if n = 2500 then "done" else Echo(n) >> count(n + 1)
    node Client { count(0) }`;
  const page = await openReport(t, ["earliest", "-", 'published("done")'], model);
  await page.check("#all-steps");
  assert.ok(Number(/of (\d+)/.exec(await page.innerText("#position"))?.[1]) >= 10_000);
  await page.locator("#chart").evaluate((chart) => chart.scrollTo(0, chart.scrollHeight / 2));
  await page.locator("#chart .label", { hasText: "1250" }).first().waitFor();
  assert.ok((await page.locator("#chart *").count()) < 1000);
});

test("crashes, restarts, duplicates and operations are shown", async (t) => {
  for (const [model, check, part, words] of /** @type {const} */ ([
    ["durable", "callerHangs", "#chart", /CRASH crashes.*RESTART restarts/],
    ["duplicates", "chargedTwice", "#chart", /DUPLICATE charge/],
    ["quorum-register", "newThenOld", "#operations", /0 +✗ no order explains this/],
  ])) {
    const page = await openReport(t, [
      "verify",
      `tests/cases/faults/${model}.orc`,
      "--check",
      check,
    ]);
    assert.match((await page.textContent(part)) ?? "", words);
  }
});
