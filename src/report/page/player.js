// One run and a cursor in it. Every view of the run follows the cursor; -1 is the initial state.

/** @import { Fold, Row, Run } from "./types" */
import { Chart } from "./chart.js";
import { byId, fill } from "./dom.js";
import { Listing, showPlaces, showStep } from "./panels.js";
import { Rows } from "./rows.js";
import { Strips } from "./strips.js";

export class Player {
  listing = new Listing();
  allSteps = /** @type {HTMLInputElement} */ (byId("all-steps"));
  cursor = -1;
  /** @type {Fold[]} */
  closed = [];
  /** @type {{ run: Run, shown: number[], chart: Chart, strips: Strips } | null} */
  views = null;
  /** Called after the cursor has moved. */
  onMove = () => {};

  constructor() {
    this.allSteps.addEventListener("change", () => this.refresh());
    byId("next").addEventListener("click", () => this.step(1));
    byId("previous").addEventListener("click", () => this.step(-1));
    window.addEventListener("resize", () => this.refresh());
  }

  /** Shows a run from its decisive moment, unless `cursor` says where.
   * @param {Run} run @param {number} [cursor] */
  load(run, cursor) {
    byId("run").hidden = false;
    this.closed = run.folds;
    this.build(run);
    byId("chart").scrollTop = 0;
    const open = (/** @type {number} */ at) => !this.foldOver(at);
    const fault = run.landmarks.find((at) => !run.trace.steps[at].props && open(at));
    this.moveTo(cursor ?? fault ?? run.shown.at(-1) ?? -1);
  }

  clear() {
    this.views = null;
    byId("run").hidden = true;
    for (const id of ["step", "places"]) fill(byId(id), []);
  }

  /** @param {Run} run */
  build(run) {
    const all = this.allSteps.checked;
    const shown = all ? [...run.trace.steps.keys()] : run.shown;
    const strips = new Strips(byId("strips"), run, (step) => this.moveTo(step));
    const rows = new Rows(run, shown, all ? [] : this.closed);
    const { scrollTop, scrollLeft } = byId("chart");
    const chart = new Chart(byId("chart"), run, rows, (row) => this.pick(row));
    byId("chart").scrollTo(scrollLeft, scrollTop);
    this.views = { run, shown, chart, strips };
  }

  refresh() {
    if (!this.views) return;
    this.build(this.views.run);
    this.moveTo(this.cursor);
  }

  /** @param {Row} row */
  pick(row) {
    const target = "step" in row ? row.step : (row.fold?.steps.start ?? row.near);
    if (target !== undefined) this.moveTo(target);
  }

  /** @param {number} step */
  foldOver(step) {
    return this.closed.find(({ steps }) => steps.start <= step && step < steps.end);
  }

  /** Moves to the next or the previous of `stops`, which are the steps shown unless given.
   * @param {1 | -1} direction @param {number[]} [stops] */
  step(direction, stops = this.views?.shown ?? []) {
    const next = stops.find((at) => at > this.cursor) ?? this.cursor;
    this.moveTo(direction > 0 ? next : (stops.findLast((at) => at < this.cursor) ?? -1));
  }

  /** Moves the cursor, and opens the fold that it lands in. @param {number} cursor */
  moveTo(cursor) {
    if (!this.views) return;
    const fold = this.foldOver(cursor);
    if (fold) {
      this.closed = this.closed.filter((other) => other !== fold);
      this.build(this.views.run);
    }
    this.cursor = cursor;
    const { run, shown, chart, strips } = this.views;
    const { steps } = run.trace;
    const position = cursor < 0 ? "start" : `step ${cursor + 1}`;
    byId("position").textContent = `${position} of ${steps.length}${cursor < 0 ? " steps" : ""}`;
    showStep(run, cursor);
    showPlaces(run, shown.findLast((at) => at < cursor) ?? -1, cursor);
    this.listing.highlight(steps[cursor]?.line ?? null);
    chart.show(cursor);
    strips.show(cursor);
    this.onMove();
  }
}
