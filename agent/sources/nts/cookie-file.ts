import { AEADS } from '../../platform/crypto.js';
import { parseAddress } from '../../shared/config/model/address.js';
import { instant, plus } from '../../shared/time.js';
import { COOKIES_KEPT, isUsableCookie } from './records.js';
import type { Session } from './session.js';

const MAGIC = 'NNC0';

const toHex = (bytes: Uint8Array): string => Buffer.from(bytes).toString('hex').toUpperCase();
const fromHex = (text = ''): Uint8Array => Buffer.from(/^([\da-f]{2})+$/i.test(text) ? text : '', 'hex');

/** chrony's file of a client's keys and cookies. */
export function formatCookieFile(name: string, session: Session): string {
  const { aead, keys, cookies, ntpServer, madeAt } = session;
  const lines = [
    MAGIC,
    name,
    (Number(madeAt / 100_000_000n) / 10).toFixed(1),
    `${ntpServer.address} ${ntpServer.port}`,
    `0 ${aead} ${toHex(keys.toClient)} ${toHex(keys.toServer)}`,
    ...cookies.map(toHex),
  ];
  return `${lines.join('\n')}\n`;
}

/** Undefined if the file is damaged or is another server's. A handshake makes up for that. */
export function parseCookieFile(name: string, text: string): Session | undefined {
  const [magic, owner, time = '', server = '', keyLine = '', ...cookieLines] = text.trimEnd().split('\n');
  if (magic !== MAGIC || owner !== name || !/^\d{1,12}(\.\d+)?$/.test(time)) return undefined;
  const ntpServer = parseServer(server);
  const [, aeadText, ...keyTexts] = keyLine.split(' ');
  const aead = ([15, 16, 17, 30] as const).find((id) => String(id) === aeadText);
  const [toClient, toServer] = [fromHex(keyTexts[0]), fromHex(keyTexts[1])];
  const cookies = cookieLines.slice(0, COOKIES_KEPT).map((line) => fromHex(line));
  if (!ntpServer || !aead || !cookies.every(isUsableCookie)) return undefined;
  if (![toClient, toServer].every((key) => key.length === AEADS[aead].keyLength)) return undefined;
  const madeAt = plus(instant(0n), Number(time));
  return { aead, keys: { toClient, toServer }, otherKeys: undefined, cookies, ntpServer, madeAt };
}

function parseServer(line: string): Session['ntpServer'] | undefined {
  const [, host = '', port = ''] = /^(\S+) (\d{1,5})$/.exec(line) ?? [];
  const address = parseAddress(host)?.address;
  return address !== undefined && Number(port) > 0 && Number(port) < 65_536
    ? { address, port: Number(port) }
    : undefined;
}
