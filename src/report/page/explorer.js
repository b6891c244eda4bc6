// The live part of the page: what can happen after the cursor, and branching off there.
// The server keeps nothing; a run is named by its check and its choices.

/** @import { Step, Walk } from "./types" */
/** @import { Player } from "./player.js" */
import { button, byId, fill, html } from "./dom.js";
import { sentence } from "./panels.js";

/** A model with more places gets a lane for each only once it takes part. */
const MOST_IDLE_LANES = 8;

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

  /** The choices up to the end of the transition under the cursor. */
  here() {
    const trace = this.player.views?.run.trace;
    const before = trace?.steps.slice(0, this.player.cursor + 1) ?? [];
    return before.map(pickOf).filter((pick) => pick !== undefined);
  }

  /** Drops the answer to any question still open. */
  cancel() {
    this.pending.abort();
    this.pending = new AbortController();
    fill(byId("enabled"), []);
  }

  /** @param {Pick[]} choices @returns {Promise<Walk | null>} */
  async walk(choices) {
    this.cancel();
    const { signal } = this.pending;
    try {
      return await ask("walk", { check: this.check, choices }, signal);
    } catch (error) {
      const message = html("p", { class: "toned failed" }, [String(error)]);
      if (!signal.aborted) fill(byId("enabled"), [message]);
      return null;
    }
  }

  /** Shows the run with these choices, from its end. @param {Pick[]} choices */
  async open(choices) {
    const walk = await this.walk(choices);
    if (!walk) return;
    const { lanes, trace } = walk.run;
    // Lanes stay where they are as the run grows.
    const idle = trace.places.length <= MOST_IDLE_LANES ? trace.places.map(({ name }) => name) : [];
    walk.run.lanes = [...new Set([...(this.player.views?.run.lanes ?? []), ...idle, ...lanes])];
    this.player.load(walk.run, trace.steps.length - 1);
  }

  /** @param {Pick[]} choices */
  branch(choices) {
    this.onBranch();
    void this.open(choices);
  }

  goBack() {
    const choices = this.here();
    if (choices.length) this.branch(choices.slice(0, -1));
  }

  async listEnabled() {
    const choices = this.here();
    byId("back").toggleAttribute("disabled", choices.length === 0);
    const walk = await this.walk(choices);
    if (!walk) return;
    const offers = walk.enabled.map((steps, index) =>
      button({ class: "transition" }, [html("kbd", {}, [String(index + 1)]), gist(steps)], () =>
        this.branch([...choices, pickOf(steps[0]) ?? index]),
      ),
    );
    fill(byId("enabled"), [
      ...offers,
      !offers.length && html("p", {}, ["Nothing: the run ends here."]),
    ]);
  }

  /** Takes a transition by its number in the list. @param {number} number */
  take(number) {
    const offer = byId("enabled").querySelectorAll("button.transition")[number - 1];
    if (offer instanceof HTMLElement) offer.click();
  }
}

/**
 * How the server knows the transition that a step begins. With ranges a tick may have any length.
 * @typedef {number | [number, string]} Pick
 * @param {Step | undefined} step @returns {Pick | undefined}
 */
function pickOf(step) {
  const { kind, choice, label } = step ?? {};
  return kind === "tick" && choice !== undefined && label ? [choice, label] : choice;
}

/** The steps that tell a transition from its neighbours. @param {Step[]} steps */
function gist(steps) {
  const major = steps.filter((step) => !step.minor);
  const told = (major.length ? major : steps).slice(0, 6);
  return html(
    "span",
    {},
    told.map((step) => html("div", {}, [sentence(step)])),
  );
}
