// A strip per prop, filled where the prop is true. The axis is time, or steps if no time passes.

/** @import { Run } from "./types" */
import { approximate, clip, fill, set, svg } from "./dom.js";

const STRIP = 17;
/** A prop that is true for no time at all still shows. */
const THINNEST = 3;

export class Strips {
  now = svg("line", { class: "now" });

  /** @param {HTMLElement} host @param {Run} run @param {(step: number) => void} onPick */
  constructor(host, run, onPick) {
    const { steps, props } = run.trace;
    const names = Object.keys(props);
    const end = steps.at(-1)?.time ?? "0";
    const timed = end !== "0";
    const left = 12 + 6.5 * Math.min(28, Math.max(4, ...names.map((name) => name.length)));
    const right = host.clientWidth - 32;
    // The last state lasts, so it gets some room after the last step.
    const scale = (right - left - 24) / (timed ? approximate(end) : Math.max(steps.length, 1));
    this.left = left;
    this.xs = steps.map((step, at) => left + scale * (timed ? approximate(step.time) : at + 1));

    const height = names.length * STRIP;
    const strips = names.map((name, row) => {
      const y = row * STRIP + 2;
      const box = (/** @type {number[]} */ [from, to]) =>
        `M${from} ${y}H${to}v${STRIP - 5}H${from}z`;
      return svg("g", { class: "strip" }, [
        svg("title", {}, [name]),
        svg("text", { y: y + 6 }, [clip(name, 28)]),
        svg("path", { class: "track", d: box([left, right]) }),
        svg("path", { class: "truth", d: this.spans(run, name, right).map(box).join("") }),
      ]);
    });
    let free = left + 24;
    const ticks = steps.flatMap((step, at) => {
      if (this.xs[at] < free) return [];
      const text = timed ? run.times[step.time] : String(at + 1);
      free = this.xs[at] + 28 + 7 * text.length;
      return [svg("text", { x: this.xs[at], y: height + 7, "text-anchor": "middle" }, [text])];
    });
    const title = svg("text", { y: height + 7 }, [timed ? "time" : "step"]);
    const origin = svg("text", { x: left, y: height + 7, "text-anchor": "middle" }, ["0"]);
    const axis = svg("g", { class: "faint" }, [title, origin, ...ticks]);
    set(this.now, { y2: height });
    const picture = svg("svg", { width: right, height: height + 16 }, [...strips, axis, this.now]);
    picture.addEventListener("click", (event) => {
      const x = event.clientX - picture.getBoundingClientRect().left;
      onPick(this.xs.findLastIndex((other) => other <= x));
    });
    fill(host, [names.length > 0 && picture]);
  }

  /** The stretches over which a prop is true, with those that touch joined.
   * @param {Run} run @param {string} name @param {number} right */
  spans(run, name, right) {
    /** @type {number[][]} */
    const spans = run.trace.props[name] ? [[this.left, right]] : [];
    run.trace.steps.forEach((step, at) => {
      const [truth, x, last] = [step.props?.[name], this.xs[at], spans.at(-1)];
      if (truth === false && last) last[1] = Math.max(x, last[0] + THINNEST);
      else if (truth === true && last && last[1] >= x) last[1] = right;
      else if (truth === true) spans.push([x, right]);
    });
    return spans;
  }

  /** @param {number} cursor */
  show(cursor) {
    const x = this.xs[cursor] ?? this.left;
    set(this.now, { x1: x, x2: x });
  }
}
