import type { X509Certificate } from 'node:crypto';
import { decodeText } from '../../shared/config/model/decode.js';
import { nodeCrypto } from '../../shared/node-crypto.js';
import { type Instant, instantFromDate, minus, type Seconds, toIsoString } from '../../shared/time.js';
import { WatchedFiles } from './watched-files.js';

// Issuers renew with a third of the lifetime left, so a warning at a sixth means that renewal has failed.
const WARNING_SHARE = 1 / 6;
const LONGEST_WARNING: Seconds = 14 * 86_400;

export interface ServerCertificate {
  path: string;
  /** PEM text. */
  chain: string;
  privateKey: string;
  names: string[];
  notBefore: Instant;
  notAfter: Instant;
}

/** A certificate with its key. The two change together or not at all. */
export function watchCertificate(path: string, keyPath: string): WatchedFiles<ServerCertificate> {
  return new WatchedFiles([path, keyPath], ([chainBytes, keyBytes]) => {
    const chain = orElse(
      () => parseChain(decodeText(chainBytes!)),
      `${path}: it is not a whole certificate chain in PEM form`,
    );
    const key = orElse(
      () => nodeCrypto().createPrivateKey(decodeText(keyBytes!)),
      `${keyPath}: it holds no private key in PEM form, or one that needs a passphrase`,
    );
    const own = chain[0]!;
    if (!own.checkPrivateKey(key))
      throw new Error(`${keyPath}: it is not the key of the certificate in ${path}`);
    return {
      path,
      chain: chain.map((each) => each.toString()).join(''),
      privateKey: key.export({ type: 'pkcs8', format: 'pem' }).toString(),
      names: (own.subjectAltName?.split(', ') ?? []).flatMap(
        (name) => /^(?:DNS|IP Address):(.+)/.exec(name)?.[1] ?? [],
      ),
      notBefore: instantFromDate(new Date(own.validFrom)),
      notAfter: instantFromDate(new Date(own.validTo)),
    };
  });
}

/** A sentence, if clients refuse the certificate for its dates or soon will. */
export function checkDates(
  { path, notBefore, notAfter }: ServerCertificate,
  now: Instant,
): string | undefined {
  const subject = `The certificate in ${path}`;
  if (now > notAfter) return `${subject} expired at ${toIsoString(notAfter)}`;
  if (now < notBefore) return `${subject} is not valid before ${toIsoString(notBefore)}`;
  const warning = Math.min(minus(notAfter, notBefore) * WARNING_SHARE, LONGEST_WARNING);
  return minus(notAfter, now) < warning ? `${subject} expires soon, at ${toIsoString(notAfter)}` : undefined;
}

function parseChain(text: string): X509Certificate[] {
  const blocks = text.split(/(?=-----BEGIN )/).filter((block) => block.startsWith('-----BEGIN CERTIFICATE'));
  if (blocks.length === 0) throw new Error('no certificate');
  return blocks.map((block) => new (nodeCrypto().X509Certificate)(block));
}

/** OpenSSL's own messages name neither the file nor a cause that helps. */
function orElse<Result>(action: () => Result, message: string): Result {
  try {
    return action();
  } catch (error) {
    throw new Error(message, { cause: error });
  }
}
