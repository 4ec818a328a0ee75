import { execFile, type ExecFileException } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Cluster, KubeConfig } from '@kubernetes/client-node';

const TIMEOUT_MS = 15_000;

/** A kubeconfig user's `exec`. */
interface Exec {
  apiVersion?: string;
  command?: string;
  args?: string[] | null;
  env?: { name: string; value: string }[] | null;
  installHint?: string;
  provideClusterInfo?: boolean;
}

export interface ExecCredential {
  token?: string;
  clientCertificateData?: string;
  clientKeyData?: string;
  expirationTimestamp?: string | null;
}

/** A command with a slash is relative to its kubeconfig, not to the working directory. */
export function anchorPlugins(config: KubeConfig, directory: string): void {
  for (const user of config.users) {
    const exec = user.exec as Exec | undefined;
    if (exec?.command?.includes('/')) exec.command = resolve(directory, exec.command);
  }
}

/** Takes the current user's plugin away from the library. As with kubectl, a token makes it needless. */
export function takePlugin(config: KubeConfig, hasToken: boolean): CredentialPlugin | undefined {
  const [user, cluster] = [config.getCurrentUser(), config.getCurrentCluster()];
  const exec = user?.exec as Exec | undefined;
  if (!user || !exec || !cluster) return undefined;
  Object.assign(user, { exec: undefined });
  return hasToken || user.token ? undefined : new CredentialPlugin(exec, cluster);
}

/**
 * Runs a plugin as kubectl does. The library would run it for every call unless its credential has an expiry,
 * keep a credential that the API server refuses, never end one that hangs, and quote its output in errors.
 */
export class CredentialPlugin {
  private known: ExecCredential | undefined;
  private running: Promise<ExecCredential> | undefined;

  constructor(
    private readonly exec: Exec,
    private readonly cluster: Cluster,
  ) {}

  async credential(): Promise<ExecCredential> {
    const expiry = this.known?.expirationTimestamp;
    if (this.known && (!expiry || Date.parse(expiry) > Date.now())) return this.known;
    this.running ??= this.run().finally(() => (this.running = undefined));
    return (this.known = await this.running);
  }

  /** The API server has refused it, so the next call gets a new one. */
  forget(refused: ExecCredential): void {
    if (this.known === refused) this.known = undefined;
  }

  private async run(): Promise<ExecCredential> {
    const { apiVersion, command, args, env, provideClusterInfo } = this.exec;
    if (!command) throw new Error("the kubeconfig's exec has no command");
    const spec = { interactive: false, cluster: provideClusterInfo ? describe(this.cluster) : undefined };
    const variables = {
      ...process.env,
      ...Object.fromEntries((env ?? []).map(({ name, value }) => [name, value])),
      KUBERNETES_EXEC_INFO: JSON.stringify({ apiVersion, kind: 'ExecCredential', spec }),
    };
    const output = await new Promise<string>((succeed, fail) => {
      const options = { env: variables, timeout: TIMEOUT_MS, killSignal: 'SIGKILL' } as const;
      execFile(command, args ?? [], options, (error, stdout, stderr) =>
        error ? fail(this.failure(this.causeOf(error, stderr))) : succeed(stdout),
      ).stdin?.end();
    });
    const credential = credentialIn(output);
    if (!credential)
      throw this.failure('printed no ExecCredential with a token, or a certificate and its key');
    return credential;
  }

  /** The error's own message quotes the arguments, which may hold a client secret. */
  private causeOf({ code, killed, signal }: ExecFileException, stderr: string): string {
    const { installHint = '' } = this.exec;
    if (code === 'ENOENT') return `is not installed. ${installHint}`;
    if (typeof code === 'string') return `could not be run: ${code}`;
    const end = killed ? `did not end in ${TIMEOUT_MS / 1000} s` : `ended with ${signal ?? `status ${code}`}`;
    return stderr.trim() ? `${end}: ${stderr.trim().slice(-500)}` : end;
  }

  private failure(cause: string): Error {
    return new Error(`the credential plugin ${this.exec.command} ${cause.replaceAll(/\s+/g, ' ').trim()}`);
  }
}

function credentialIn(output: string): ExecCredential | undefined {
  try {
    const { status } = JSON.parse(output) as { status: ExecCredential };
    const { token, clientCertificateData: certificate, clientKeyData: key } = status;
    return !certificate === !key && (token || key) ? status : undefined;
  } catch {
    return undefined;
  }
}

function describe({ server, tlsServerName, skipTLSVerify, caFile, caData, proxyUrl }: Cluster): object {
  return {
    server,
    'tls-server-name': tlsServerName,
    'insecure-skip-tls-verify': skipTLSVerify,
    'certificate-authority-data': caFile ? readFileSync(caFile, 'base64') : caData,
    'proxy-url': proxyUrl,
  };
}
