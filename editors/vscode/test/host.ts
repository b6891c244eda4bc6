// Stands in for VS Code and its language client. The server that it starts is the real one.

import { spawn } from "node:child_process";
import { once } from "node:events";
import {
  createMessageConnection,
  type MessageConnection,
  StreamMessageReader,
  StreamMessageWriter,
} from "vscode-jsonrpc/node";

type Listener = (change: { affectsConfiguration: (section: string) => boolean }) => unknown;

export const host = {
  settings: new Map<string, unknown>(),
  commands: new Map<string, () => Promise<void>>(),
  listeners: [] as Listener[],
  errors: [] as string[],
  running: new Set<LanguageClient>(),
};

export const window = { showErrorMessage: (text: string) => host.errors.push(text) };

export const commands = {
  registerCommand: (name: string, run: () => Promise<void>) => host.commands.set(name, run),
};

export const workspace = {
  createFileSystemWatcher: () => ({}),
  onDidChangeConfiguration: (listener: Listener) => host.listeners.push(listener),
  getConfiguration: (section: string) => ({
    get: (name: string, fallback: unknown) => host.settings.get(`${section}.${name}`) ?? fallback,
  }),
};

export class LanguageClient {
  serverName?: string;
  private connection?: MessageConnection;

  constructor(
    readonly id: string,
    readonly name: string,
    readonly server: { command: string; args: string[] },
    readonly options: { documentSelector: { language: string }[] },
  ) {}

  async start(): Promise<void> {
    const child = spawn(this.server.command, this.server.args);
    await once(child, "spawn");
    const reader = new StreamMessageReader(child.stdout);
    this.connection = createMessageConnection(reader, new StreamMessageWriter(child.stdin));
    this.connection.listen();
    type Answer = { serverInfo: { name: string } };
    const answer = await this.connection.sendRequest<Answer>("initialize", { capabilities: {} });
    this.serverName = answer.serverInfo.name;
    host.running.add(this);
  }

  async dispose(): Promise<void> {
    await this.connection?.sendRequest("shutdown");
    await this.connection?.sendNotification("exit");
    this.connection?.dispose();
    host.running.delete(this);
  }
}
