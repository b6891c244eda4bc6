// The message sequence chart. Only the rows near the viewport are drawn, so that scrolling costs
// the same however long the trace is.

/** @import { Message, Row, Run, Step } from "./types" */
/** @import { Rows } from "./rows.js" */
import { clip, fill, html, set, svg } from "./dom.js";

const ROW = 24;
const HEAD = 40;
const TIME_AXIS = 64;
const NARROWEST_LANE = 104;
const WIDEST_LANE = 260;
/** Rows drawn beyond each edge of the viewport. */
const OVERSCAN = 24;
/** A generous mean width of a character. */
const LETTER = 7;

/** @param {Step} step */
export function toneOf(step) {
  if (step.lost || ["refused", "error", "crash", "duplicate"].includes(step.kind)) return "fault";
  if (["timeout", "restart", "dropped"].includes(step.kind)) return "late";
  return step.minor || step.kind === "tick" ? "minor" : "";
}

export class Chart {
  cursor = -1;
  lane = NARROWEST_LANE;
  width = 0;
  heads = svg("svg", { class: "heads", height: HEAD });
  canvas = svg("svg");
  sheet = html("div", { class: "sheet" }, [this.canvas]);
  drawn = { first: 0, last: -1 };

  /**
   * @param {HTMLElement} viewport
   * @param {Run} run
   * @param {Rows} rows
   * @param {(row: Row) => void} onPick
   */
  constructor(viewport, run, rows, onPick) {
    this.viewport = viewport;
    this.run = run;
    this.rows = rows;
    this.laneOf = new Map(run.lanes.map((name, index) => [name, index]));
    this.sentAt = new Map(run.messages.map((message) => [message.sent, message]));
    this.sheet.addEventListener("click", (event) => {
      const top = this.sheet.getBoundingClientRect().top;
      const row = rows.list[Math.floor((event.clientY - top) / ROW - 0.5)];
      if (row) onPick(row);
    });
    this.sheet.style.height = `${(rows.list.length + 1.5) * ROW}px`;
    viewport.replaceChildren(this.heads, this.sheet);
    viewport.onscroll = () => this.draw(false);
    this.resize();
  }

  resize() {
    const lanes = this.run.lanes.length;
    const room = this.viewport.clientWidth - TIME_AXIS;
    this.lane = Math.min(WIDEST_LANE, Math.max(NARROWEST_LANE, Math.floor(room / lanes)));
    this.width = TIME_AXIS + Math.max(room, this.lane * lanes);
    this.sheet.style.width = `${this.width}px`;
    const nodes = new Set(this.run.trace.places.filter((p) => !p.site).map((p) => p.name));
    const heads = this.run.lanes.map((name) => {
      const label = clip(name, Math.floor((this.lane - 10) / LETTER));
      const width = Math.min(this.lane - 6, label.length * LETTER + 24);
      const x = this.x(name);
      return svg("g", {}, [
        svg("title", {}, [`${nodes.has(name) ? "node" : "site"} ${name}`]),
        svg("rect", { x: x - width / 2, y: 10, width, height: 26, rx: nodes.has(name) ? 13 : 3 }),
        svg("text", { x, y: 23, "text-anchor": "middle" }, [label]),
      ]);
    });
    const title = svg("text", { x: 16, y: 23, class: "faint" }, ["time"]);
    fill(set(this.heads, { width: this.width }), [title, ...heads]);
    this.draw(true);
  }

  /** Marks a step, and scrolls to it. @param {number} cursor */
  show(cursor) {
    this.cursor = cursor;
    const { scrollTop, scrollLeft, clientHeight, clientWidth } = this.viewport;
    const y = cursor < 0 ? 0 : this.y(cursor);
    const height = clientHeight - HEAD;
    if (y < scrollTop + ROW || y > scrollTop + height - 2 * ROW) {
      this.viewport.scrollTop = y - height / 2;
    }
    const x = this.x(this.run.trace.steps[cursor]?.place ?? "");
    if (x < scrollLeft || x > scrollLeft + clientWidth)
      this.viewport.scrollLeft = x - clientWidth / 2;
    this.draw(true);
  }

  /** @param {string} place */
  x(place) {
    return TIME_AXIS + ((this.laneOf.get(place) ?? 0) + 0.5) * this.lane;
  }

  /** @param {number} step */
  y(step) {
    return (this.rows.ofStep[step] + 1) * ROW;
  }

  /** @param {boolean} changed whether to draw even if the rows in view are there already */
  draw(changed) {
    const top = Math.floor(this.viewport.scrollTop / ROW);
    const bottom = top + Math.ceil(this.viewport.clientHeight / ROW);
    if (!changed && this.drawn.first <= top - 2 && bottom + 2 <= this.drawn.last) return;
    const [first, last] = [top - OVERSCAN, bottom + OVERSCAN];
    this.drawn = { first, last };
    const [y, height] = [first * ROW, (last - first) * ROW];
    set(this.canvas, { width: this.width, height, viewBox: `0 ${y} ${this.width} ${height}` });
    this.canvas.style.top = `${y}px`;

    const { ofStep, list } = this.rows;
    const end = Math.min(y + height, (list.length - this.run.epilogue.length + 0.5) * ROW);
    const lifelines = this.run.lanes.map((name) =>
      svg("path", { class: "lifeline", d: `M${this.x(name)} ${y}V${end}` }),
    );
    const inView = this.run.messages.filter(
      ({ sent, at }) => ofStep[sent] <= last && Math.max(ofStep[at ?? sent], ofStep[sent]) >= first,
    );
    const arrows = inView.filter(({ sent }) => this.rows.shows(sent)).map((m) => this.arrow(m));
    const from = Math.max(first, 0);
    let time = "";
    const marks = list.slice(from, last).flatMap((row, offset) => {
      const rowY = (from + offset + 1) * ROW;
      if ("banner" in row) return [this.banner(row, rowY)];
      const before = time;
      time = this.run.trace.steps[row.step].time;
      if (time !== before) lifelines.push(this.instant(time, rowY));
      return [this.step(row.step, rowY, inView)];
    });
    const box = {
      class: "cursor",
      y: this.y(this.cursor) - ROW / 2,
      width: this.width,
      height: ROW,
    };
    fill(this.canvas, [...lifelines, ...arrows, ...marks, this.cursor >= 0 && svg("rect", box)]);
  }

  /** @param {string} time @param {number} y */
  instant(time, y) {
    return svg("g", {}, [
      svg("path", { class: "instant", d: `M${TIME_AXIS} ${y}H${this.width}` }),
      svg("text", { x: 16, y, class: "banner" }, [this.run.times[time]]),
    ]);
  }

  /** @param {Message} message */
  arrow({ sent, fate, at }) {
    const step = this.run.trace.steps[sent];
    const [x, y] = [this.x(step.place), this.y(sent)];
    const target = this.x(step.peer ?? step.place);
    const reach = fate === "taken" ? Math.abs(target - x) - 2 : Math.abs(target - x) - 20;
    const tipX = x + Math.sign(target - x) * reach * (fate === "lost" ? 0.7 : 1);
    const tipY = at !== undefined && at > sent ? Math.max(this.y(at), y) : y;
    const angle = (Math.atan2(tipY - y, tipX - x) * 180) / Math.PI;
    const transform = `translate(${tipX} ${tipY}) rotate(${angle})`;
    const tip =
      fate === "lost" || fate === "dropped"
        ? this.cross(tipX, tipY)
        : svg("path", { class: fate === "taken" ? "mark" : "shaft", d: "M0 0l-9-4v8z", transform });
    return svg("g", { class: fate === "dropped" ? "late" : toneOf(step) }, [
      svg("path", { class: `shaft ${step.kind}`, d: `M${x} ${y}L${tipX} ${tipY}` }),
      tip,
    ]);
  }

  /** @param {number} x @param {number} y */
  cross(x, y) {
    return svg("path", { class: "cross", d: `M${x - 5} ${y - 5}l10 10m0-10l-10 10` });
  }

  /** @param {number} index @param {number} y @param {Message[]} messages those in view */
  step(index, y, messages) {
    const step = this.run.trace.steps[index];
    const x = this.x(step.place);
    const towards = Math.sign(this.x(step.peer ?? step.place) - x);
    const fate = this.sentAt.get(index)?.fate;
    const callee = step.kind !== "reply" && step.label?.startsWith("(") ? step.peer : "";
    const gist = step.label ? (callee ?? "") + step.label : step.text;
    const parts = [svg("title", {}, [clip(`${step.place} ${step.text}`, 1000)])];
    if (fate) {
      const dropped = step.kind === "reply" ? "too late: " : "dropped: ";
      const prefix = fate === "lost" ? "LOST " : fate === "dropped" ? dropped : "";
      const copy = step.kind === "duplicate" ? "DUPLICATE " : "";
      parts.push(this.label(prefix + copy + gist, x, y - 9, towards));
    } else if (step.kind === "crash" || step.kind === "restart") {
      const words = `${step.kind.toUpperCase()} ${step.text}`;
      if (step.kind === "crash") parts.push(this.cross(x, y));
      parts.push(this.label(words, x, y, this.quietSide(index, messages)));
    } else if (step.kind === "refused") {
      const tip = this.x(step.peer ?? step.place) - towards * 14;
      parts.push(svg("path", { class: "shaft", d: `M${x} ${y}H${tip}` }), this.cross(tip, y));
      parts.push(this.label(`REFUSED ${gist}`, x, y - 9, towards));
    } else if (step.kind === "timer" || step.kind === "timeout") {
      const timeout = step.kind === "timeout";
      parts.push(svg("path", { class: "mark", d: `M${x} ${y - 8}l8 8-8 8-8-8z` }));
      parts.push(
        this.label(
          `${timeout ? "TIMEOUT " : ""}${gist} runs out`,
          x,
          y,
          this.quietSide(index, messages),
        ),
      );
    } else if (step.kind !== "request" && step.kind !== "receive") {
      parts.push(this.label(step.text, x, y, this.quietSide(index, messages)));
    }
    if (step.place) parts.push(svg("circle", { class: "mark", cx: x, cy: y, r: 2.5 }));
    return svg("g", { class: `step ${fate === "dropped" ? "late" : toneOf(step)}` }, parts);
  }

  /** The side of a step's lane on which its words cross no arrow of that lane, or else have most
   * room. @param {number} index @param {Message[]} messages those in view */
  quietSide(index, messages) {
    const { steps } = this.run.trace;
    const { place } = steps[index];
    const x = this.x(place);
    const { ofStep } = this.rows;
    const crossing = messages.find(
      ({ sent, at }) =>
        [steps[sent].place, steps[sent].peer].includes(place) &&
        ofStep[sent] < ofStep[index] &&
        ofStep[index] <= ofStep[at ?? sent],
    );
    const roomier = this.width - x > x - TIME_AXIS ? 1 : -1;
    if (!crossing) return roomier;
    const { place: from, peer: to = from } = steps[crossing.sent];
    const side = this.x(from === place ? to : from) > x ? -1 : 1;
    return (side < 0 ? x - TIME_AXIS : this.width - x) > NARROWEST_LANE ? side : roomier;
  }

  /** Text beside a lane, on the left if `side` is negative.
   * @param {string} text @param {number} x @param {number} y @param {number} side */
  label(text, x, y, side) {
    const room = side < 0 ? x - TIME_AXIS / 2 : this.width - x;
    const anchor = side < 0 ? "end" : "start";
    const attributes = { class: "label", x: x + (side || 1) * 12, y, "text-anchor": anchor };
    return svg("text", attributes, [clip(text, Math.floor((room - 12) / (LETTER - 0.5)))]);
  }

  /** @param {Extract<Row, {banner: string}>} row @param {number} y */
  banner({ banner, tone, near }, y) {
    const room = Math.min(this.width, this.viewport.clientWidth) - TIME_AXIS - 8;
    const text = clip(banner, Math.floor((room - 16) / LETTER));
    const place = near === undefined ? undefined : this.run.trace.steps[near].place;
    const width = place === undefined ? room : text.length * (LETTER + 0.4) + 16;
    const centred = place === undefined ? 0 : this.x(place) - width / 2;
    const x = Math.max(TIME_AXIS, Math.min(centred, this.width - width - 8));
    return svg("g", { class: tone }, [
      svg("title", {}, [banner]),
      tone && svg("rect", { class: "pill", x, y: y - 11, width, height: 19, rx: 5 }),
      svg("text", { class: "banner", x: x + width / 2, y: y - 2, "text-anchor": "middle" }, [text]),
    ]);
  }
}
