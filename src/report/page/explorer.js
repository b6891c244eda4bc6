// The live part of the page: what can happen after the cursor, and branching off there.
// The server keeps nothing; a run is named by its check, its initial state and its choices.

/** @import { Step, Walk } from "./types" */
/** @import { Player } from "./player.js" */
import { button, byId, fill, html } from "./dom.js";
import { sentence } from "./panels.js";

/** @param {string} path @param {object} question @param {AbortSignal} signal */
export async function ask(path, question, signal) {
  const response = await fetch(path, { method: "POST", body: JSON.stringify(question), signal });
  const answer = await response.json();
  if (answer.error) throw new Error(answer.error);
  return answer;
}

export class Explorer {
  /** The check whose settings and props apply. @type {string | null} */
  check = null;
  /** Called when the run shown is no longer the one that was loaded. */
  onBranch = () => {};
  pending = new AbortController();

  /** @param {Player} player */
  constructor(player) {
    this.player = player;
    player.onMove = () => this.listEnabled();
    byId("back").addEventListener("click", () => this.goBack());
  }

  /** The run up to the end of the transition under the cursor. */
  here() {
    const trace = this.player.views?.run.trace;
    const before = trace?.steps.slice(0, this.player.cursor + 1) ?? [];
    return { start: trace?.start ?? 0, choices: before.flatMap((step) => step.choice ?? []) };
  }

  /** Drops the answer to any question still open. */
  cancel() {
    this.pending.abort();
    this.pending = new AbortController();
    fill(byId("enabled"), []);
  }

  /** @param {number} start @param {number[]} choices @returns {Promise<Walk | null>} */
  async walk(start, choices) {
    this.cancel();
    const { signal } = this.pending;
    try {
      return await ask("walk", { check: this.check, start, choices }, signal);
    } catch (error) {
      const message = html("p", { class: "toned failed" }, [String(error)]);
      if (!signal.aborted) fill(byId("enabled"), [message]);
      return null;
    }
  }

  /** Shows the run with these choices, from its end. @param {number} start @param {number[]} choices */
  async open(start, choices) {
    const walk = await this.walk(start, choices);
    if (walk) this.player.load(walk.run, walk.run.trace.steps.length - 1);
  }

  /** @param {number} start @param {number[]} choices */
  branch(start, choices) {
    this.onBranch();
    void this.open(start, choices);
  }

  goBack() {
    const { start, choices } = this.here();
    if (choices.length) this.branch(start, choices.slice(0, -1));
  }

  async listEnabled() {
    const { start, choices } = this.here();
    byId("back").toggleAttribute("disabled", choices.length === 0);
    const walk = await this.walk(start, choices);
    if (!walk) return;
    const offers = walk.enabled.map((steps, index) =>
      button({ class: "transition" }, [html("kbd", {}, [String(index + 1)]), gist(steps)], () =>
        this.branch(start, [...choices, steps[0]?.choice ?? index]),
      ),
    );
    const otherStart = choices.length === 0 && (start > 0 || walk.more_starts);
    fill(byId("enabled"), [
      ...offers,
      !offers.length && html("p", {}, ["Nothing: the run ends here."]),
      otherStart &&
        button({}, ["Start in another initial state"], () =>
          this.branch(walk.more_starts ? start + 1 : 0, []),
        ),
    ]);
  }

  /** Takes a transition by its number in the list. @param {number} number */
  take(number) {
    const offer = byId("enabled").querySelectorAll("button.transition")[number - 1];
    if (offer instanceof HTMLElement) offer.click();
  }
}

/** The steps that tell a transition from its neighbours. @param {Step[]} steps */
function gist(steps) {
  const major = steps.filter((step) => !step.minor);
  const told = (major.length ? major : steps).slice(0, 6);
  return html("span", {}, told.map((step) => html("div", {}, [sentence(step)])));
}
