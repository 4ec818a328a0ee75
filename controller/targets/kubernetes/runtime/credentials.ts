import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, dirname, join, resolve } from 'node:path';
import { KubeConfig } from '@kubernetes/client-node';
import { parse } from 'yaml';
import { decodeText } from '../../../../agent/shared/config/model/decode.js';
import { describeError, errorCode } from '../../../../agent/shared/log.js';
import { anchorPlugins, type CredentialPlugin, takePlugin } from './credential-plugin.js';

const POD_TOKEN = '/var/run/secrets/kubernetes.io/serviceaccount/token';

export interface ClusterCredentials {
  config: KubeConfig;
  server: string;
  /** The context's, or the pod's own. */
  namespace: string | undefined;
  /**
   * To be read for every call. The library ignores a kubeconfig's `tokenFile`, and renews a pod's token by the
   * time of day, which the fleet may step back.
   */
  tokenFile: string | undefined;
  plugin: CredentialPlugin | undefined;
}

/** Takes the given kubeconfig, or else $KUBECONFIG, the pod's service account or ~/.kube/config. */
export function findCredentials(kubeconfig: string | undefined, context?: string): ClusterCredentials {
  if (kubeconfig !== undefined) return fromFiles([kubeconfig], context);
  const listed = (process.env.KUBECONFIG ?? '').split(delimiter).filter((path) => path !== '');
  const present = listed.filter((path) => existsSync(path));
  if (listed.length > 0) return fromFiles(present.length > 0 ? present : listed, context);
  if (context === undefined && process.env.KUBERNETES_SERVICE_HOST && existsSync(POD_TOKEN)) {
    const config = new KubeConfig();
    config.loadFromCluster();
    return credentialsOf(config, "the pod's service account", POD_TOKEN);
  }
  const usual = join(homedir(), '.kube', 'config');
  if (existsSync(usual)) return fromFiles([usual], context);
  throw new Error('Found no cluster: pass --kubeconfig, or run in a pod that has a service account token');
}

/** As with kubectl, the first file to define a name wins. */
function fromFiles(paths: string[], context: string | undefined): ClusterCredentials {
  const files = paths.map(readKubeconfig);
  const config = new KubeConfig();
  config.loadFromOptions({
    clusters: files.flatMap((file) => file.config.clusters),
    users: files.flatMap((file) => file.config.users),
    contexts: files.flatMap((file) => file.config.contexts),
    currentContext: context ?? files.find((file) => file.config.currentContext)?.config.currentContext ?? '',
  });
  if (context !== undefined && !config.getContextObject(context))
    throw new Error(`${paths.join(delimiter)} has no context ${JSON.stringify(context)}`);
  const user = config.getContextObject(config.currentContext)?.user ?? '';
  const tokenFile = files.find((file) => file.config.getUser(user))?.tokenFiles.get(user);
  return credentialsOf(config, paths.join(delimiter), tokenFile);
}

function readKubeconfig(path: string): { config: KubeConfig; tokenFiles: Map<string, string> } {
  const config = new KubeConfig();
  try {
    const text = decodeText(readFileSync(path));
    // As with kubectl, a half-written entry matters only if it is the one in use.
    config.loadFromString(text, { onInvalidEntry: 'filter' });
    config.makePathsAbsolute(dirname(path));
    anchorPlugins(config, dirname(path));
    const { users } = parse(text, { logLevel: 'error' }) as {
      users?: { name: string; user?: { tokenFile?: string } }[] | null;
    };
    const tokenFiles = (users ?? []).flatMap(({ name, user }) =>
      user?.tokenFile ? [[name, resolve(dirname(path), user.tokenFile)] as const] : [],
    );
    return { config, tokenFiles: new Map(tokenFiles) };
  } catch (error) {
    // A parser's further lines quote the file, with its keys. So would the error's cause.
    const isEmpty = error instanceof TypeError && errorCode(error) === undefined;
    const cause = isEmpty ? 'it is not a kubeconfig' : describeError(error).split('\n')[0];
    // oxlint-disable-next-line preserve-caught-error
    throw new Error(`Could not read ${path}: ${cause}`);
  }
}

function credentialsOf(
  config: KubeConfig,
  origin: string,
  tokenFile: string | undefined,
): ClusterCredentials {
  const context = config.getContextObject(config.currentContext);
  const cluster = config.getCurrentCluster();
  if (!context || !cluster) throw new Error(`${origin} has no current context with a cluster`);
  const { server } = cluster;
  if (!/^https?:\/\//.test(server) || !URL.canParse(server)) {
    throw new Error(`${origin}: the cluster's server is not an http or https URL`);
  }
  if (server.startsWith('http:') && !cluster.skipTLSVerify) {
    throw new Error(`${origin}: an http server, such as kubectl proxy, needs insecure-skip-tls-verify: true`);
  }
  // The library applies a cluster's TLS settings only if there is a user.
  if (!config.getCurrentUser()) {
    config.addUser({ name: '' });
    Object.assign(context, { user: '' });
  }
  const namespace = context.namespace?.trim() || undefined;
  const plugin = takePlugin(config, tokenFile !== undefined);
  return { config, server: server.replace(/\/+$/, ''), namespace, tokenFile, plugin };
}
