// The panels around the chart: the verdict, the current step, the source and the places' values.

/** @import { Answer, Run, Step } from "./types" */
import { toneOf } from "./chart.js";
import { byId, clip, fill, html } from "./dom.js";

const SOURCE_LINE = 18;
/** A longer source is shown without colours, as one text node. */
const LONGEST_COLOURED = 200_000;
const TOKENS =
  /(--.*|\{-[^]*?(?:-\}|$))|("(?:[^"\\\n]|\\.)*"?)|\b(def|durable|val|if|then|else|lambda|stop)\b|(?<=^|\n)(param|network|site|node|spec|prop|formula|check)\b/g;

/** @param {string} title @param {Answer | string} answer a verdict, or words in place of one */
export function showVerdict(title, answer) {
  if (typeof answer === "string") {
    fill(byId("verdict"), [html("h1", {}, [title]), html("p", { class: "faint" }, [answer])]);
    return;
  }
  const { standing, verdict, effort, query, settings, message, warnings, output, stats } = answer;
  const operations = answer.run?.operations ?? [];
  const block = (/** @type {string} */ heading, /** @type {string} */ text) =>
    html("div", {}, [html("h2", {}, [heading]), html("pre", {}, [text || "(nothing)"])]);
  const expected = (output?.expected ?? []).map(({ text, permutable, line }) =>
    block(`Expected (line ${line}${permutable ? ", in any order" : ""})`, text),
  );
  fill(byId("verdict"), [
    html("h1", {}, [
      `${title}: `,
      html("span", { class: `toned ${standing}` }, [`${verdict} `]),
      html("small", {}, [effort]),
    ]),
    html("p", {}, [
      html("code", {}, [query]),
      settings && html("code", { class: "faint" }, [` with ${settings}`]),
    ]),
    answer.covers && html("p", { class: "faint" }, [`Covers ${answer.covers}.`]),
    ...(message?.split("\n") ?? []).map((line) => html("p", {}, [line])),
    answer.size && html("pre", {}, [answer.size]),
    ...warnings.map((warning) => html("p", { class: "toned late" }, [`Warning: ${warning}`])),
    ...stats.map(([name, value]) => html("p", { class: "faint" }, [`${name}: ${value}`])),
    operations.length > 0 && html("pre", { id: "operations" }, [operations.join("\n")]),
    output && html("div", { class: "outputs" }, [...expected, block("Actual", output.actual)]),
  ]);
}

/** A step as a sentence. @param {Step} step */
export function sentence(step) {
  const delay = step.delay ?? step.range;
  return html("span", { class: `toned ${toneOf(step)}` }, [
    html("b", {}, [step.place]),
    ` ${clip(step.text, 2000)}`,
    step.lost && html("b", {}, [" (lost)"]),
    delay && delay !== "0" && html("span", { class: "faint" }, [` (delay ${delay})`]),
  ]);
}

/** @param {Run} run @param {number} cursor */
export function showStep(run, cursor) {
  const step = run.trace.steps[cursor];
  if (!step) {
    fill(byId("step"), [html("h2", {}, ["Time 0"]), html("p", {}, ["The initial state."])]);
    return;
  }
  fill(byId("step"), [
    html("h2", {}, [`Time ${run.times[step.time]}`, step.line !== null && `, line ${step.line}`]),
    html("p", {}, [sentence(step)]),
    run.remarks[cursor] && html("p", { class: "toned late" }, [run.remarks[cursor]]),
    ...Object.entries(step.props ?? {}).map(([name, truth]) =>
      html("p", { class: "toned prop" }, [`${name} becomes ${truth}`]),
    ),
  ]);
}

/** Each place's values after step `cursor`; those that differ from after `previous` are marked.
 * @param {Run} run @param {number} previous @param {number} cursor */
export function showPlaces(run, previous, cursor) {
  const [before, after] = [valuesAfter(run, previous), valuesAfter(run, cursor)];
  const rows = [...after].map(([name, value]) => {
    const old = before.get(name);
    return html("tr", { class: old === value ? "" : "changed" }, [
      html("th", {}, [name]),
      html("td", {}, [
        old !== value && old && html("del", {}, [clip(old, 200)]),
        old !== value && old && " → ",
        clip(value, 2000),
      ]),
    ]);
  });
  fill(byId("places"), rows.length ? [html("h2", {}, ["Values"]), html("table", {}, rows)] : []);
}

/** @param {Run} run @param {number} cursor */
function valuesAfter({ trace }, cursor) {
  /** @type {Map<string, string>} */
  const values = new Map();
  const note = (/** @type {string} */ place, /** @type {Record<string, string>} */ changes) => {
    for (const [name, value] of Object.entries(changes)) values.set(`${place}.${name}`, value);
  };
  for (const place of trace.places) note(place.name, place.values);
  for (const step of trace.steps.slice(0, cursor + 1))
    if (step.values) note(step.place, step.values);
  return values;
}

export class Listing {
  host = byId("source");
  mark = html("mark");
  text = "";

  /** @param {string} text */
  load(text) {
    if (text === this.text) return;
    this.text = text;
    const numbers = text
      .trimEnd()
      .split("\n")
      .map((_, index) => index + 1);
    const gutter = html("pre", { class: "gutter" }, [numbers.join("\n")]);
    const code = html("pre", {}, text.length > LONGEST_COLOURED ? [text] : coloured(text));
    fill(this.host, [html("div", { class: "listing" }, [gutter, code, this.mark])]);
  }

  /** @param {number | null} line */
  highlight(line) {
    this.mark.hidden = line === null;
    if (line === null) return;
    const top = (line - 1) * SOURCE_LINE;
    this.mark.style.top = `${top}px`;
    this.mark.dataset.line = String(line);
    const { scrollTop, clientHeight } = this.host;
    if (top < scrollTop || top > scrollTop + clientHeight - 2 * SOURCE_LINE) {
      this.host.scrollTop = top - clientHeight / 2;
    }
  }
}

/** @param {string} text */
function coloured(text) {
  const pieces = [];
  let done = 0;
  for (const match of text.matchAll(TOKENS)) {
    const kind = match[1] ? "faint" : match[2] ? "string" : "keyword";
    pieces.push(text.slice(done, match.index), html("span", { class: kind }, [match[0]]));
    done = match.index + match[0].length;
  }
  return [...pieces, text.slice(done)];
}
