// The page's entry: the list of checks, the keyboard and the theme.

/** @import { Check, Page } from "./types" */
import { button, byId, fill, html } from "./dom.js";
import { Explorer, ask } from "./explorer.js";
import { showVerdict } from "./panels.js";
import { Player } from "./player.js";
import { showPlot } from "./plot.js";

/** In the explorer, the entry before the checks: the model with no query. */
const FREE = -1;
const MARKS = { ok: "✓", failed: "✗", inconclusive: "?", skipped: "–" };

/** @type {Page} */
const page = JSON.parse(byId("data").textContent ?? "");
const player = new Player();
const explorer = page.live ? new Explorer(player) : null;
let current = FREE;

/** @param {number} index */
function titleOf(index) {
  return page.sweep ? `${page.sweep.name} = ${page.sweep.values[index]}` : page.checks[index].name;
}

function listChecks() {
  /** @type {(index: number, title: string, note: string, tone: string) => Element} */
  const entry = (index, title, note, tone) =>
    button(
      { class: tone, "aria-current": String(index === current) },
      [title, html("small", {}, [note])],
      () => void select(index),
    );
  const checks = page.checks.flatMap(({ file, answer }, index) => [
    file !== page.checks[index - 1]?.file && html("h2", {}, [file]),
    answer
      ? entry(index, titleOf(index), `${MARKS[answer.standing]} ${answer.verdict}`, answer.standing)
      : entry(index, titleOf(index), "click to run", "skipped"),
  ]);
  const errors = page.errors.map(({ file, message }) =>
    button({ class: "failed" }, [file, html("small", {}, ["✗ bad input"])], () =>
      showError(file, message),
    ),
  );
  const focused = byId("checks").contains(document.activeElement);
  const free = explorer && entry(FREE, "Explore freely", "from the initial state", "skipped");
  fill(byId("checks"), [free, ...errors, ...checks]);
  const chosen = byId("checks").querySelector("[aria-current=true]");
  chosen?.scrollIntoView({ block: "nearest" });
  if (focused && chosen instanceof HTMLElement) chosen.focus();
}

/** @param {string} title @param {string} message */
function showError(title, message) {
  player.clear();
  fill(byId("verdict"), [html("h1", {}, [title]), html("pre", {}, [message])]);
}

/** @param {number} index */
async function select(index) {
  current = index;
  /** @type {Check | undefined} */
  const check = page.checks[index];
  const file = check?.file ?? Object.keys(page.sources)[0];
  document.title = `${file} · orcheck`;
  listChecks();
  player.clear();
  player.listing.load(page.sources[file] ?? "");
  player.listing.highlight(check?.answer?.line ?? null);
  if (page.sweep) {
    showPlot(
      page.sweep,
      page.checks.flatMap(({ answer }) => answer ?? []),
      index,
      select,
    );
  }
  if (explorer) {
    explorer.cancel();
    explorer.check = check?.name ?? null;
  }
  if (!check) {
    showVerdict(file, "Take a transition on the right, or run a check on the left.");
  } else if (check.answer) {
    showVerdict(page.sweep ? `${check.name} with ${titleOf(index)}` : check.name, check.answer);
  } else if (explorer) {
    return search(check, explorer.pending.signal);
  }
  if (check?.answer?.run) player.load(check.answer.run);
  else await explorer?.open([]);
}

/** Has the server run a check; choosing another entry stops it.
 * @param {Check} check @param {AbortSignal} signal @returns {Promise<void>} */
async function search(check, signal) {
  showVerdict(check.name, "Searching…");
  try {
    check.answer = await ask("check", { check: check.name }, signal);
  } catch (error) {
    if (!signal.aborted) showError(check.name, String(error));
    return;
  }
  return select(current);
}

/** @param {number} offset */
function selectNeighbour(offset) {
  const index = current + offset;
  if (index >= (explorer ? FREE : 0) && index < page.checks.length) void select(index);
}

/** @type {Record<string, () => void>} */
const KEYS = {
  ArrowDown: () => player.step(1),
  ArrowRight: () => player.step(1),
  j: () => player.step(1),
  ArrowUp: () => player.step(-1),
  ArrowLeft: () => player.step(-1),
  k: () => player.step(-1),
  n: () => player.step(1, player.views?.run.landmarks),
  p: () => player.step(-1, player.views?.run.landmarks),
  Home: () => player.moveTo(-1),
  End: () => player.moveTo((player.views?.run.trace.steps.length ?? 0) - 1),
  "]": () => selectNeighbour(1),
  "[": () => selectNeighbour(-1),
  Backspace: () => explorer?.goBack(),
};

document.addEventListener("keydown", (event) => {
  if (event.metaKey || ((event.ctrlKey || event.altKey) && !"[]".includes(event.key))) return;
  if (/^[1-9]$/.test(event.key)) explorer?.take(Number(event.key));
  if (!Object.hasOwn(KEYS, event.key)) return;
  event.preventDefault();
  KEYS[event.key]();
});

byId("theme").addEventListener("click", () => {
  const { dataset } = document.documentElement;
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  dataset.theme = (dataset.theme ?? system) === "dark" ? "light" : "dark";
});

/** The check that most needs looking at. */
function firstToShow() {
  const answers = page.checks.map(({ answer }) => answer);
  const candidates = [
    answers.findIndex((answer) => answer?.standing === "failed"),
    answers.findIndex((answer) => answer?.run),
  ];
  return candidates.find((index) => index >= 0) ?? 0;
}

byId("summary").textContent = page.summary;
if (explorer) {
  document.body.classList.add("exploring");
  explorer.onBranch = () => {
    if (current === FREE) return;
    showVerdict(titleOf(current), "A run of your own. Click the check to return to its result.");
  };
  void select(FREE);
} else if (page.checks.length) {
  void select(firstToShow());
} else {
  listChecks();
  for (const { file, message } of page.errors.slice(0, 1)) showError(file, message);
}
