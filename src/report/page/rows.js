// Which rows the chart has, and which row stands for each step.

/** @import { Fold, Row, Run } from "./types" */

export class Rows {
  /** @type {Row[]} */
  list = [];
  /** For each step its own row, or else its fold's or the one before it. @type {number[]} */
  ofStep = [];

  /** @param {Run} run @param {number[]} shown @param {Fold[]} folds those that are closed */
  constructor(run, shown, folds) {
    const { steps, loop_from: loopFrom } = run.trace;
    const wanted = new Set(shown);
    const foldAt = new Map(folds.map((fold) => [fold.steps.start, fold]));
    let foldedUntil = 0;
    let row = 0;
    steps.forEach((step, index) => {
      if (index === loopFrom) this.list.push({ banner: "↻ the loop starts here", tone: "loop" });
      const fold = foldAt.get(index);
      if (fold) {
        row = this.list.push({ banner: `⋮ ${fold.caption} (show)`, tone: "folded", fold }) - 1;
        foldedUntil = fold.steps.end;
      } else if (index >= foldedUntil && wanted.has(index)) {
        row = this.list.push({ step: index }) - 1;
        if (["timeout", "return"].includes(step.kind) && run.remarks[index]) {
          this.list.push({ banner: run.remarks[index], tone: "late", near: index });
        }
        for (const [name, truth] of Object.entries(step.props ?? {})) {
          this.list.push({ banner: `${name} becomes ${truth}`, tone: "prop", near: index });
        }
      }
      this.ofStep.push(row);
    });
    if (loopFrom !== null) {
      this.list.push({ banner: "↻ back to the start of the loop, forever", tone: "loop" });
    }
    for (const banner of run.epilogue) this.list.push({ banner, tone: "" });
  }

  /** Whether step `index` has a row of its own. @param {number} index */
  shows(index) {
    const row = this.list[this.ofStep[index]];
    return row !== undefined && "step" in row && row.step === index;
  }
}
