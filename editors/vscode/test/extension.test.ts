// The extension starts the server that $ORCHECK names, and keeps exactly one running.

import assert from "node:assert/strict";
import { test } from "node:test";
import type { ExtensionContext } from "vscode";
import { activate, deactivate } from "../extension";
import manifest from "../package.json";
import { host } from "./host";

async function set(
  name: keyof typeof manifest.contributes.configuration.properties,
  value: unknown,
) {
  host.settings.set(name, value);
  const change = { affectsConfiguration: (section: string) => name.startsWith(`${section}.`) };
  await Promise.all(host.listeners.map((listener) => listener(change)));
}

const servers = () => [...host.running].map((it) => [it.serverName, ...it.server.args].join(" "));

void test("the server follows the settings", async (context) => {
  context.after(deactivate);
  await set("orcheck.path", "./no-such-program");
  await activate({ subscriptions: [] } as unknown as ExtensionContext);
  assert.match(host.errors.join(), /orcheck\.path/);
  assert.deepEqual(servers(), []);

  await set("orcheck.path", process.env.ORCHECK);
  assert.deepEqual(servers(), ["orcheck lsp"]);
  const served = new Set([...host.running][0].options.documentSelector.map((it) => it.language));
  assert.deepEqual([...served], [manifest.contributes.languages[0].id]);

  await set("orcheck.arguments", ["--timeout=60"]);
  const restart = host.commands.get(manifest.contributes.commands[0].command);
  assert.ok(restart);
  await Promise.all([restart(), restart()]);
  assert.deepEqual(servers(), ["orcheck lsp --timeout=60"]);

  await deactivate();
  assert.deepEqual(servers(), []);
  assert.equal(host.errors.length, 1);
});
