// A sweep's plot: time, or else the verdict, against the value. Points are not joined, since nothing
// is known of the values between them.

/** @import { Answer, Sweep } from "./types" */
import { approximate, byId, fill, html, svg } from "./dom.js";

const PLOT = { width: 760, left: 150, right: 730, top: 14, timeHeight: 110, band: 26 };

/**
 * @param {Sweep} sweep
 * @param {Answer[]} answers one for each value tried
 * @param {number} current
 * @param {(index: number) => void} onPick
 */
export function showPlot(sweep, answers, current, onPick) {
  const { width, left, right, top, timeHeight, band } = PLOT;
  const values = sweep.values.map(approximate);
  const range = values[values.length - 1] - values[0] || 1;
  const xs = values.map((value) => left + 16 + ((value - values[0]) / range) * (right - left - 32));

  // Times take the upper part; each verdict without a time has a level below it.
  const times = answers.flatMap(({ time }) => (time === null ? [] : [time]));
  times.sort((a, b) => approximate(a) - approximate(b));
  const [least, greatest] = [times[0] ?? "0", times.at(-1) ?? "0"].map(approximate);
  const timeY = (/** @type {string} */ time) =>
    top + (timeHeight * (greatest - approximate(time))) / (greatest - least || 1);
  const kinds = [...new Set(answers.filter(({ time }) => time === null).map(({ kind }) => kind))];
  const firstLevel = top + (times.length ? band + (greatest > least ? timeHeight : 0) : 0);
  const kindY = (/** @type {string} */ kind) => firstLevel + band * kinds.indexOf(kind);
  const bottom = firstLevel + band * (kinds.length - 0.5);

  const level = (/** @type {string} */ text, /** @type {number} */ y) =>
    svg("g", {}, [
      svg("path", { class: "grid", d: `M${left} ${y}H${right}` }),
      svg("text", { x: left - 8, y, "text-anchor": "end" }, [text]),
    ]);
  const extremes = [...new Set([...times.slice(0, 1), ...times.slice(-1)])];
  const levels = [
    ...extremes.map((time) => level(`time ${time}`, timeY(time))),
    ...kinds.map((kind) => level(kind, kindY(kind))),
  ];
  const changes = answers.slice(1).map(({ kind }, at) => {
    const box = { class: "change", x: xs[at], width: xs[at + 1] - xs[at], height: bottom };
    return kind !== answers[at].kind && svg("rect", box);
  });
  const longest = Math.max(...sweep.values.map((value) => value.length));
  const every = Math.ceil((values.length * (longest * 7 + 14)) / (right - left));
  const tick = (/** @type {string} */ text, /** @type {number} */ x, anchor = "middle") =>
    svg("text", { class: "faint", x, y: bottom + 10, "text-anchor": anchor }, [text]);
  const ticks = sweep.values.map((value, at) => at % every === 0 && tick(value, xs[at]));
  const points = answers.map(({ time, kind, verdict, standing }, at) => {
    const good = kind === "holds" || kind === "reached";
    const tone = standing === "inconclusive" ? standing : good ? "ok" : "failed";
    const cy = time === null ? kindY(kind) : timeY(time);
    const attributes = {
      class: `${tone} ${at === current ? "current" : ""}`,
      cx: xs[at],
      cy,
      r: 6,
    };
    const title = svg("title", {}, [`${sweep.name} = ${sweep.values[at]}: ${verdict}`]);
    const point = svg("circle", attributes, [title]);
    point.addEventListener("click", () => onPick(at));
    return point;
  });

  const parts = [...changes, ...levels, tick(sweep.name, left - 8, "end"), ...ticks, ...points];
  fill(byId("sweep"), [
    svg("svg", { viewBox: `0 0 ${width} ${bottom + 22}` }, parts),
    ...sweep.conclusions.map((conclusion) => html("p", {}, [conclusion])),
  ]).hidden = false;
}
