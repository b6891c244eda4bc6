// The data that `html.rs` gives the page. Times are fractions in lowest terms, such as "7/4".

export interface Step {
  time: string;
  place: string;
  text: string;
  line: number | null;
  kind: string;
  label?: string;
  peer?: string;
  delay?: string;
  range?: string;
  lost?: boolean;
  minor?: boolean;
  choice?: number;
  props?: Record<string, boolean>;
  values?: Record<string, string>;
}

export interface Trace {
  steps: Step[];
  loop_from: number | null;
  places: { name: string; site: boolean; values: Record<string, string> }[];
  props: Record<string, boolean>;
}

export interface Message {
  sent: number;
  fate: "taken" | "dropped" | "lost" | "pending";
  /** The step at which it is taken or dropped. */
  at?: number;
}

export interface Fold {
  steps: { start: number; end: number };
  caption: string;
}

export interface Run {
  trace: Trace;
  lanes: string[];
  /** The steps that a reader needs. */
  shown: number[];
  /** The steps at which a prop changes or something goes wrong. */
  landmarks: number[];
  messages: Message[];
  folds: Fold[];
  remarks: Record<number, string>;
  /** How to show each time. */
  times: Record<string, string>;
  epilogue: string[];
  operations: string[];
}

export interface Check {
  file: string;
  name: string;
  /** Absent in the explorer until the check has been run. */
  answer?: Answer;
}

export interface Answer {
  standing: "ok" | "failed" | "inconclusive" | "skipped";
  verdict: string;
  kind: string;
  time: string | null;
  line: number | null;
  query: string;
  settings: string;
  effort: string;
  message: string | null;
  /** Why a search that was stopped was large, and what to try. It may be empty. */
  size: string;
  covers: string | null;
  warnings: string[];
  output: {
    expected: { text: string; permutable: boolean; line: number }[];
    actual: string;
  } | null;
  stats: [string, string][];
  run: Run | null;
}

export interface Sweep {
  name: string;
  values: string[];
  conclusions: string[];
}

export interface Page {
  live: boolean;
  summary: string;
  checks: Check[];
  errors: { file: string; line: number | null; message: string }[];
  sources: Record<string, string>;
  sweep: Sweep | null;
}

export interface Walk {
  run: Run;
  enabled: Step[][];
}

/** A line of the chart. A banner spans the lanes. */
export type Row = { step: number } | { banner: string; tone: string; near?: number; fold?: Fold };
