import { expect, test } from 'vitest';
import { createRequest } from '../../shared/protocol/exchange.js';
import { createField } from '../../shared/protocol/experimental-fields.js';
import { withoutResidence } from './residence.js';

/** The request waited 80 µs in switches and the reply 20 µs, so the source seems 30 µs ahead. */
const SAMPLE = { at: 0n, time: 30_000n, delay: 110e-6 };

function reply({ outbound = 80e-6, inbound = 20e-6, origin = 'hardware' } = {}) {
  const header = createRequest(1n, 0);
  const field = createField('F324', header);
  field.body.writeBigInt64BE(BigInt(Math.round(outbound * 2 ** 32)), 4);
  const times = { sent: { origin }, received: { origin: 'hardware', ptpCorrection: inbound } };
  return { packet: { ...header, extensions: [field] }, times };
}

test('the time spent in switches leaves both the offset and the delay', () => {
  expect(withoutResidence(SAMPLE, reply())).toEqual({ at: 0n, time: 0n, delay: expect.closeTo(10.01e-6, 9) });
});

test('an interleaved reply is corrected by what the reply before it reported', () => {
  const interleaved = { ...reply({ outbound: 5e-6 }), earlier: reply().packet };
  expect(withoutResidence(SAMPLE, interleaved).time).toBe(0n);
});

test.each([{ origin: 'kernel' }, { outbound: 0 }, { inbound: -1e-6 }, { inbound: 40e-6 }])(
  'nothing is corrected with %j',
  (change) => expect(withoutResidence(SAMPLE, reply(change))).toBe(SAMPLE),
);
