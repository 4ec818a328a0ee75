import { createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import { isIP } from 'node:net';
import { type Secret, secretEntry } from '../../../../crds/secret.js';
import { type Trust, trustInSecret } from '../../model/node-files.js';
import type { Field, Report } from '../../model/report.js';

/** The contents of a `kubernetes.io/tls` Secret, found sound. */
export interface GivenCertificate {
  leaf: X509Certificate;
  certificate: string;
  privateKey: string;
  /** Undefined where clients must rely on the system's authorities. */
  trust: Trust | undefined;
}

export const PEM_CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]*-----END CERTIFICATE-----/g;

/** Only certificates are taken and written anew, so a key that was pasted beside them reaches no client. */
function certificatesIn(secret: Secret, entry: string): X509Certificate[] {
  const blocks = secretEntry(secret, entry)?.toString().match(PEM_CERTIFICATE) ?? [];
  try {
    return blocks.map((block) => new X509Certificate(block));
  } catch {
    return [];
  }
}

function privateKeyIn(secret: Secret): KeyObject | undefined {
  try {
    return createPrivateKey(secretEntry(secret, 'tls.key') ?? '');
  } catch {
    return undefined;
  }
}

function refuse(secret: Secret, fault: string, at: Field, report: Report): undefined {
  report.error(at, 'InvalidSecret', `in Secret/${secret.metadata.name}, ${fault}`);
  return undefined;
}

export function readAuthorities(secret: Secret, at: Field, report: Report): Trust | undefined {
  const authorities = certificatesIn(secret, 'ca.crt');
  if (authorities.length === 0) return refuse(secret, 'ca.crt is not certificates in PEM', at, report);
  return trustInSecret(secret.metadata.name, authorities.join(''));
}

export function readCertificate(secret: Secret, at: Field, report: Report): GivenCertificate | undefined {
  const fail = (fault: string): undefined => refuse(secret, fault, at, report);
  const chain = certificatesIn(secret, 'tls.crt');
  const [leaf] = chain;
  const key = privateKeyIn(secret);
  if (!leaf) return fail('tls.crt is not certificates in PEM');
  if (!key) return fail('tls.key is not an unencrypted private key in PEM');
  if (!leaf.checkPrivateKey(key)) return fail('tls.key is not the key of the first certificate of tls.crt');
  const given = {
    leaf,
    certificate: chain.join(''),
    privateKey: key.export({ type: 'pkcs8', format: 'pem' }).toString(),
  };
  // cert-manager leaves ca.crt empty or out where the issuer is public.
  if (!secretEntry(secret, 'ca.crt')?.toString().trim()) {
    const isSelfSigned = leaf.verify(leaf.publicKey);
    return {
      ...given,
      trust: isSelfSigned ? trustInSecret(secret.metadata.name, leaf.toString()) : undefined,
    };
  }
  const trust = readAuthorities(secret, at, report);
  const isSigned = certificatesIn(secret, 'ca.crt').some((authority) =>
    chain.some((link) => link.verify(authority.publicKey)),
  );
  if (trust && !isSigned) return fail('no authority of ca.crt has signed tls.crt');
  return trust && { ...given, trust };
}

export function isFor(leaf: X509Certificate, host: string): boolean {
  return (isIP(host) ? leaf.checkIP(host) : leaf.checkHost(host, { subject: 'never' })) !== undefined;
}

/** A name that the certificate is for. Any label stands in for a wildcard, since no one resolves it. */
export function anyNameOf(leaf: X509Certificate): string | undefined {
  const names = [...(leaf.subjectAltName ?? '').matchAll(/(?:^|, )(?:DNS|IP Address):([\w*.:-]+)/g)];
  return names.map(([, name = '']) => name.replace(/^\*/, 'nts')).find((name) => isFor(leaf, name));
}
