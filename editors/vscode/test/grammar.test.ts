// The grammar, run by the engine that VS Code uses.

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { createOnigScanner, createOnigString, loadWASM } from "vscode-oniguruma";
import { INITIAL, parseRawGrammar, Registry } from "vscode-textmate";
import manifest from "../package.json";

const { path, scopeName } = manifest.contributes.grammars[0];
const engine = readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm"));
const loading = new Registry({
  onigLib: loadWASM(engine).then(() => ({ createOnigScanner, createOnigString })),
  loadGrammar: () => Promise.resolve(parseRawGrammar(readFileSync(path, "utf8"), path)),
}).loadGrammar(scopeName);

/** Each token, with its innermost scope. */
async function tokens(text: string): Promise<{ text: string; scope: string }[]> {
  const grammar = await loading;
  assert.ok(grammar);
  let state = INITIAL;
  return text.split("\n").flatMap((line) => {
    const result = grammar.tokenizeLine(line, state);
    state = result.ruleStack;
    return result.tokens.map(({ startIndex, endIndex, scopes }) => ({
      text: line.slice(startIndex, endIndex).trim(),
      scope: scopes[scopes.length - 1].replace(/\.orc$/, ""),
    }));
  });
}

/** A text, a token in it, and the scope of the last such token. */
const CASES = [
  ["site Café { def réserve(x') = 1 }", "Café", "entity.name.type"],
  ["site Café { def réserve(x') = 1 }", "réserve", "entity.name.function"],
  ["node Fork(i in [1, 2]) { i }", "in", "keyword.control"],
  ["param n = 3", "param", "storage.type.model"],
  ["val site = 1\nsite + 1", "site", "variable.other"],
  ["check(x)", "check", "entity.name.function.call"],
  ["if' + val2", "if'", "variable.other"],
  ["durable val x = Ref(0)", "durable", "storage.modifier"],
  ["network { delays = [1..2, inf] }", "delays", "support.type.property-name"],
  ["network { delays = [1..2, inf] }", "..", "keyword.operator"],
  ["network { delays = [1..2, inf] }", "inf", "constant.language"],
  ["check c: [] (p -> <> q)", "[]", "keyword.operator.temporal"],
  ["check c: [] (p -> <> q)", "->", "keyword.operator.logical"],
  ["check c: p U q\n  within 3", "within", "keyword.control.query"],
  ["check c: p\nwithin + 3", "within", "variable.other"],
  ["  check c: p\n  check d: q", "check", "storage.type.model"],
  ["formula f(x) = forall y in x: p(y)", "forall", "keyword.control.query"],
  ["f() >x> g(x) | h", "|", "keyword.control.combinator"],
  ["a || b <: c", "||", "keyword.operator"],
  ["a || b <: c", "<:", "keyword.operator"],
  ["1.5e-3", "1.5e-3", "constant.numeric"],
  ['"a -- \\" b" stop', '\\"', "constant.character.escape"],
  ['"a -- \\" b" stop', "stop", "keyword.control"],
  ['"never closed\nstop', "stop", "keyword.control"],
  ["{- a {- b -}\nstop\n-} 1", "stop", "comment.block"],
  ["{- a {- b -}\nstop\n-} 1", "1", "constant.numeric"],
  ["1 -- {- stop\nstop", "stop", "keyword.control"],
];

void test("each kind of word gets its scope", async () => {
  for (const [text, word, scope] of CASES) {
    const found = (await tokens(text)).findLast((token) => token.text === word);
    assert.equal(found?.scope, scope, `${word} in ${text}`);
  }
});

void test("every declaration of the bundled models is found", async () => {
  const models = readdirSync("../../models").filter((name) => name.endsWith(".orc"));
  assert.ok(models.length > 0);
  for (const name of models) {
    const text = readFileSync(`../../models/${name}`, "utf8");
    const code = text.replace(/\{-[^]*?-\}/g, "");
    const heads = code.match(/^(param|network|site|node|spec|prop|formula|check)(?= )/gm);
    const found = (await tokens(text)).filter((token) => token.scope === "storage.type.model");
    assert.deepEqual(
      found.map((token) => token.text),
      heads,
      name,
    );
  }
});
