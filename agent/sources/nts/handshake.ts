import { AEADS } from '../../platform/crypto.js';
import type { KeyExchangeRequest } from '../../platform/key-exchange.js';
import type { Platform } from '../../platform/platform.js';
import { parseAddress } from '../../shared/config/model/address.js';
import type { AeadId } from '../../shared/config/model/model.js';
import { describeError } from '../../shared/log.js';
import type { Seconds } from '../../shared/time.js';
import { decodeGrant, encodeKeyRequest } from './records.js';
import type { Session, SessionKeys } from './session.js';

const TIMEOUT: Seconds = 16;

/** chrony 4.4 to 4.6 name AEAD 15 in the context while exporting keys for 30, and still do unless told. */
const EXPORTS: { named: AeadId; aead: AeadId }[] = [
  { named: 15, aead: 15 },
  { named: 16, aead: 16 },
  { named: 17, aead: 17 },
  { named: 30, aead: 30 },
  { named: 15, aead: 30 },
];

export interface HandshakeTerms extends Pick<
  KeyExchangeRequest,
  'server' | 'from' | 'serverName' | 'trust' | 'validAt' | 'skipsValidation' | 'tls'
> {
  aeads: readonly AeadId[];
  /** The NTP port, if the server names none. */
  ntpPort: number;
  /** Picks one of the NTP server's addresses, or none if none can be used. */
  chooseAddress: (addresses: string[], port: number) => string | undefined;
}

/** One key exchange, and the lookup of the NTP server that it names. Rejects with a clause. */
export async function shakeHands(
  { network, resolver }: Platform,
  terms: HandshakeTerms,
  signal: AbortSignal,
): Promise<Omit<Session, 'madeAt'>> {
  const { server, from, serverName, trust, validAt, skipsValidation, tls, aeads } = terms;
  const wanted = EXPORTS.filter(({ aead }) => aeads.includes(aead));
  const exports = wanted.flatMap(({ named, aead }) =>
    [0, 1].map((direction) => ({
      context: Uint8Array.of(0, 0, 0, named, direction),
      length: AEADS[aead].keyLength,
    })),
  );
  const request = {
    server,
    from,
    serverName,
    trust,
    validAt,
    skipsValidation,
    tls,
    exports,
    records: encodeKeyRequest(aeads),
    timeout: TIMEOUT,
  };
  const { records, exported } = await network.exchangeKeys(request, signal);
  const {
    aead,
    cookies,
    isExportCompliant,
    ntpServer = server.address,
    ntpPort = terms.ntpPort,
  } = decodeGrant(records, aeads);
  const keysFor = (named: AeadId): SessionKeys => {
    const index = 2 * wanted.findIndex((each) => each.named === named && each.aead === aead);
    return { toServer: exported[index]!, toClient: exported[index + 1]! };
  };

  const literal = parseAddress(ntpServer)?.address;
  const addresses = literal
    ? [literal]
    : await resolver.lookup(ntpServer).catch((error: unknown) => {
        throw new Error(`its NTP server, ${ntpServer}, does not resolve: ${describeError(error)}`);
      });
  const address = terms.chooseAddress(addresses, ntpPort);
  if (address === undefined)
    throw new Error(`its NTP server, ${ntpServer}, has no address of a usable family`);
  const isInDoubt = aead === 30 && !isExportCompliant;
  return {
    aead,
    cookies,
    keys: keysFor(isInDoubt ? 15 : aead),
    otherKeys: isInDoubt ? keysFor(aead) : undefined,
    ntpServer: { address, port: ntpPort },
  };
}
