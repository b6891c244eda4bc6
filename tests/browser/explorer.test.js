// The page of `orcheck explore`, against its server.

/** @import { Page } from "playwright-core" */
import assert from "node:assert/strict";
import { test } from "node:test";
import { openExplorer } from "./support.js";

/** Takes the first enabled transition whose words match, and waits for the next list.
 * @param {Page} page @param {RegExp} words */
async function take(page, words) {
  await page.locator(".transition", { hasText: words }).first().click();
  await page.locator("#enabled > *").first().waitFor();
}

test("taking transitions and going back reaches both sides of a tie", async (t) => {
  const page = await openExplorer(t, ["models/rules/tie.orc"]);
  const timer = page.locator(".transition", { hasText: /timer/ });
  while (!(await timer.count())) await take(page, /./);
  assert.equal(await page.locator(".transition").count(), 2);
  const runToEnd = async () => {
    while (await page.locator(".transition").count()) await take(page, /./);
    return (await page.textContent("#chart")) ?? "";
  };

  await take(page, /receives/);
  assert.match(await runToEnd(), /publishes "reply"/);
  while (!(await page.locator(".transition", { hasText: /receives/ }).count())) {
    await page.keyboard.press("Backspace");
    await page.locator("#enabled > *").first().waitFor();
  }
  await take(page, /timer/);
  assert.match(await runToEnd(), /publishes "timeout"/);
});

test("a counterexample can be left at any step", async (t) => {
  const page = await openExplorer(t, ["models/auction.orc"]);
  await page.getByRole("button", { name: "slowNetwork" }).click();
  await page.locator("#step", { hasText: "the timer wins" }).waitFor();

  await page.click("#back");
  await page.locator(".transition", { hasText: /timer/ }).waitFor();
  await take(page, /MaxBid/);
  assert.match(await page.innerText("#verdict"), /A run of your own/);
  assert.doesNotMatch((await page.textContent("#chart")) ?? "", /TIMEOUT/);

  await page.getByRole("button", { name: "slowNetwork" }).click();
  await page.locator("#chart", { hasText: "TIMEOUT" }).waitFor();
});

test("with ranges, a counterexample has its times and another run can be chosen", async (t) => {
  const page = await openExplorer(t, ["tests/cases/ranges/between.orc"]);
  await page.getByRole("button", { name: "anyDelay" }).click();
  await page.locator("#verdict", { hasText: "violated" }).waitFor();
  await page.keyboard.press("Home");
  await page.locator(".transition", { hasText: "1..4" }).first().waitFor();
  while (await page.locator(".transition").count()) await take(page, /./);
  assert.match(await page.innerText("#verdict"), /A run of your own/);
  assert.match((await page.textContent("#chart")) ?? "", /publishes/);
});

test("a place can be crashed and restarted", async (t) => {
  const page = await openExplorer(t, ["tests/cases/faults/restart.orc"]);
  await take(page, /crashes/);
  while (!(await page.locator(".transition", { hasText: /restarts/ }).count()))
    await take(page, /./);
  await take(page, /restarts/);
  assert.match((await page.textContent("#chart")) ?? "", /CRASH.*RESTART/);
});
