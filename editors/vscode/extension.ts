// Starts `orcheck lsp` for Orc files. Every feature but highlighting comes from that server.

import { commands, type ExtensionContext, window, workspace } from "vscode";
import { LanguageClient } from "vscode-languageclient/node";

let client: LanguageClient | undefined;
/** Starts and stops take turns, so that two quick restarts leave one server. */
let latest = Promise.resolve();

export function activate(context: ExtensionContext): Promise<void> {
  const files = workspace.createFileSystemWatcher("**/*.{orc,inc}");

  async function start(): Promise<void> {
    const settings = workspace.getConfiguration("orcheck");
    const command = settings.get("path", "orcheck");
    const args = ["lsp", ...settings.get<string[]>("arguments", [])];
    const documentSelector = ["file", "untitled"].map((scheme) => ({ scheme, language: "orc" }));
    const options = { documentSelector, synchronize: { fileEvents: files } };
    const starting = new LanguageClient("orcheck", "orcheck", { command, args }, options);
    try {
      await starting.start();
      client = starting;
    } catch {
      void window.showErrorMessage(
        "Cannot start orcheck. Install it, or give its full path in the setting orcheck.path.",
      );
    }
  }

  const restart = (): Promise<void> => (latest = latest.then(stop).then(start));
  context.subscriptions.push(
    files,
    commands.registerCommand("orcheck.restart", restart),
    workspace.onDidChangeConfiguration((change) =>
      change.affectsConfiguration("orcheck") ? restart() : undefined,
    ),
  );
  return restart();
}

export function deactivate(): Promise<void> {
  return (latest = latest.then(stop));
}

async function stop(): Promise<void> {
  const running = client;
  client = undefined;
  // One that has died cannot be stopped, and need not be.
  await running?.dispose().catch(() => undefined);
}
