import { expect, test } from 'vitest';
import { setTimeReply, trackingReply } from './clock-replies.js';
import { decodeFloat } from './float.js';
import { serverStatisticsReply } from './server-replies.js';
import { ntpDataReply, sourceReply } from './source-replies.js';

const body = ({ data }) => data.toString('hex', 28).match(/.{8}/g).join(' ');
const words = (text) => text.trim().split(/\s+/).join(' ');

// The bodies in these three are what chronyd 4.8 sent.
test('tracking', () => {
  const reply = trackingReply({
    referenceId: 0x7f000002,
    address: '127.0.0.2',
    stratum: 2,
    leap: 'normal',
    referenceTime: new Date(0x6b272908 * 1000).toISOString().replace('000Z', '062024778Z'),
    offset: -decodeFloat(0x0080ff69),
    lastOffset: decodeFloat(0xd938ec09),
    rmsOffset: decodeFloat(0xdadd77b1),
    frequencyPpm: decodeFloat(0x11382c19),
    residualFrequencyPpm: decodeFloat(0xf70281a9),
    skewPpm: decodeFloat(0x02ba469b),
    rootDelay: decodeFloat(0xf48257ad),
    rootDispersion: decodeFloat(0xf28056da),
    updateInterval: decodeFloat(0x0081e6bb),
  });
  expect([reply.layout, decodeFloat(0x11382c19)]).toEqual([5, expect.closeTo(-99.914, 3)]);
  expect(body(reply)).toBe(
    words(`7f000002 7f000002 00000000 00000000 00000000 00010000 00020000 00000000 6b272908 03b26c4a
      0080ff69 d938ec09 dadd77b1 11382c19 f70281a9 02ba469b f48257ad f28056da 0081e6bb`),
  );
});

test('a source', () => {
  const sample = {
    measuredOffset: decodeFloat(0xe364cb42),
    offset: decodeFloat(0xe36b03dd),
    error: decodeFloat(0xf481a10f),
  };
  const source = {
    mode: 'server',
    state: 'selected',
    poll: -2,
    stratum: 1,
    reach: 255,
    sinceSample: 1.4,
    ...sample,
  };
  expect([sample.measuredOffset * 1e9, sample.offset * 1e9].map(Math.round)).toEqual([-9251, -8880]);
  expect(body(sourceReply(source, '127.0.0.2'))).toBe(
    words(
      '7f000002 00000000 00000000 00000000 00010000 fffe0001 00000000 000000ff 00000001 e364cb42 e36b03dd f481a10f',
    ),
  );
});

test('settime', () => {
  expect(body(setTimeReply(decodeFloat(0x0cec8f58), 0, 10))).toBe('0cec8f58 00000000 0aa00000');
});

test('a reference clock poses as an address, an unresolved name is a number, and no sample is never', () => {
  const source = { mode: 'refclock', state: 'measuring', referenceId: 0x47505300, sinceSample: null };
  expect(body(sourceReply(source, null))).toMatch(/^47505300 (0{8} ){3}00010000 0{8} 00010002 0{8} f{8}/);
  expect(body(sourceReply(source, 7))).toMatch(/^00000007 (0{8} ){3}00030000/);
});

test('serverstats has 64-bit counters for 4.8, and wrapped 32-bit ones for 4.3', () => {
  const server = {
    received: { ntp: 2 ** 32 + 1, keyExchange: 2, command: 3 },
    dropped: { ntp: 4, keyExchange: 5, command: 6 },
    clientRecordsDropped: 7,
    authenticated: 8,
    interleaved: 9,
    timestampsHeld: 10,
    timestampSpan: 11,
    receiveTimestamps: { daemon: 12, kernel: 14, hardware: 16 },
    transmitTimestamps: { daemon: 13, kernel: 15, hardware: 17 },
  };
  const upTo = (length) => Array.from({ length }, (_, index) => index + 1);
  const [short, long] = [serverStatisticsReply(server, 195), serverStatisticsReply(server, 196)];
  expect([short.layout, short.data.length, long.layout, long.data.length]).toEqual([24, 72, 25, 196]);
  expect(upTo(11).map((field) => short.data.readUInt32BE(24 + 4 * field))).toEqual(upTo(11));
  const wide = upTo(17).map((field) => Number(long.data.readBigUInt64BE(20 + 8 * field)));
  expect(wide).toEqual([2 ** 32 + 1, ...upTo(17).slice(1)]);
  expect(long.data.toString('hex', 164)).toBe('f'.repeat(64));
});

test('ntpdata counts timestamps for 4.8 only, with or without an exchange', () => {
  const source = {
    localAddress: '::1',
    port: 123,
    exchange: null,
    packets: { sent: 1, received: 2, valid: 3, accepted: 4 },
    timestamps: { kernelTransmit: 5, kernelReceive: 6, hardwareTransmit: 7, hardwareReceive: 8 },
  };
  const tail = ({ layout, data }) => [
    layout,
    data
      .toString('hex', 124)
      .match(/.{8}/g)
      .map((word) => parseInt(word, 16)),
  ];
  const reserved = (count) => Array(count).fill(0xffffffff);
  expect(tail(ntpDataReply(source, '::2', 171))).toEqual([16, [1, 2, 3, 4, ...reserved(3)]]);
  expect(tail(ntpDataReply(source, '::2', 172))).toEqual([26, [1, 2, 3, 4, 5, 6, 7, 8, ...reserved(4)]]);
});
