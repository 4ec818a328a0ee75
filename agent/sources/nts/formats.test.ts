import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { addonCrypto } from '../../platform/addon-crypto.js';
import { createRequest } from '../../shared/protocol/exchange.js';
import { formatCookieFile, parseCookieFile } from './cookie-file.js';
import { sealRequest } from './fields.js';
import { decodeGrant, encodeKeyRequest } from './records.js';

const bytes = (hex) => Buffer.from(hex.replaceAll(' ', ''), 'hex');
const hexOf = (data) => Buffer.from(data).toString('hex');
const [PROTOCOL, AEAD, COOKIE, END] = ['800100020000', '80040002000f', '0005000401020304', '80000000'];

describe('NTS-KE records', () => {
  test('the request asks for compliant keys only with AEAD 30, and never critically', () => {
    expect(hexOf(encodeKeyRequest([15]))).toBe(PROTOCOL + AEAD + END);
    expect(hexOf(encodeKeyRequest([30, 15]))).toBe(`${PROTOCOL}80040004001e000f04000000${END}`);
  });

  test('a grant keeps eight usable cookies, and passes over unknown records', () => {
    const odd = '00050003010203';
    const extras = `8007000204d2 80060003${hexOf(Buffer.from('a.b'))} 00630001ff`;
    const grant = decodeGrant(bytes(PROTOCOL + AEAD + extras + odd + COOKIE.repeat(9) + END), [30, 15]);
    expect(grant).toMatchObject({ aead: 15, ntpServer: 'a.b', ntpPort: 1234, isExportCompliant: false });
    expect(grant.cookies.map(hexOf)).toEqual(Array(8).fill('01020304'));
  });

  test.each([
    [`800200020001${END}`, /reports a bad request/],
    [`${PROTOCOL}${AEAD}${COOKIE}800300020000${END}`, /warning/],
    [`80010000${END}`, /does not offer NTPv4/],
    [`${PROTOCOL}80040000${END}`, /none of the AEADs/],
    [`${PROTOCOL}80040002001e${COOKIE}${END}`, /none of the AEADs/],
    [PROTOCOL + AEAD + AEAD + COOKIE + END, /record 4 twice/],
    [PROTOCOL + AEAD + END, /no usable cookie/],
    [`${PROTOCOL}${AEAD}${COOKIE}80630000${END}`, /critical record 99/],
    [`${PROTOCOL}${AEAD}${COOKIE}800600031b5b41${END}`, /not a host/],
    [`${PROTOCOL}${AEAD}${COOKIE}800700020000${END}`, /port/],
    [PROTOCOL + AEAD + COOKIE, /no end/],
  ])('%s is refused', (response, cause) => {
    expect(() => decodeGrant(bytes(response), [15])).toThrow(cause);
  });

  test('a damaged response gives a grant or a reason, never a crash', () => {
    const whole = bytes(`${PROTOCOL}${AEAD}8007000204d2${COOKIE}${END}`);
    const outcomeOf = (response) => {
      try {
        return `granted ${decodeGrant(response, [15]).cookies.length}`;
      } catch (error) {
        return error.message;
      }
    };
    fc.assert(
      fc.property(fc.nat(whole.length - 1), fc.nat(255), (position, value) => {
        expect(outcomeOf(whole.with(position, value))).toMatch(/^(granted [1-8]|the server)/);
      }),
      { seed: 8915, numRuns: 1000 },
    );
  });
});

describe('requests', () => {
  const parts = {
    uniqueId: new Uint8Array(32),
    cookie: new Uint8Array(100),
    key: { aead: 15, secret: new Uint8Array(32) },
    nonce: new Uint8Array(16),
  };

  test.each([
    [1, 100, 228],
    [8, 100, 228 + 7 * 104],
    [8, 256, 128 + 3 * 260 - 4],
  ])('for %i cookies of %i bytes are %i bytes long', (wanted, size, length) => {
    const cookie = new Uint8Array(size);
    expect(sealRequest(addonCrypto, createRequest(1n, 6), { ...parts, cookie, wanted })).toHaveLength(length);
  });
});

describe('the cookie file', () => {
  const session = {
    aead: 30,
    keys: { toServer: Buffer.alloc(16, 0xaa), toClient: Buffer.alloc(16, 0xbb) },
    otherKeys: undefined,
    cookies: [bytes('01020304'), bytes('0a0b0c0d')],
    ntpServer: { address: '2001:db8::1', port: 123 },
    madeAt: 1_800_000_000_000_000_000n,
  };
  const text = formatCookieFile('time.example', session);

  test("has chrony's layout, and reads back", () => {
    const keys = `0 30 ${'BB'.repeat(16)} ${'AA'.repeat(16)}`;
    expect(text).toBe(`NNC0\ntime.example\n1800000000.0\n2001:db8::1 123\n${keys}\n01020304\n0A0B0C0D\n`);
    expect(parseCookieFile('time.example', text)).toEqual(session);
  });

  test("is not used when it is torn or is another name's", () => {
    expect(parseCookieFile('other.example', text)).toBeUndefined();
    for (const length of [0, 30, 100, text.length - 3]) {
      expect(parseCookieFile('time.example', text.slice(0, length))).toBeUndefined();
    }
  });
});
