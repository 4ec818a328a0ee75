import { PassThrough } from 'node:stream';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { damaged, misshapen } from '../../../test/tools/damaged-text.js';
import { encodeMessage, readMessage } from './protocol.js';
import { parseRequest } from './request.js';

const SECRET = 'hunter2hunter2';
const revision = { id: 'r1', config: 'local', files: { 'ca.crt': 'x' }, secrets: { keys: SECRET } };
const trial = { maxShift: 0.1, timeout: 30, force: false, knownDown: ['a'] };
const ring = { name: 'core', generation: 1, ntskeys: SECRET, staleAt: '2027-01-01T00:00:00Z', record: '{}' };

/** The request in a line that arrives in two pieces, or the error. */
function receive(line: string, cut = 0) {
  const [socket, bytes] = [new PassThrough(), Buffer.from(line)];
  const request = readMessage(socket).then(parseRequest);
  socket.write(bytes.subarray(0, cut));
  socket.end(bytes.subarray(cut));
  return request.catch((error) => error);
}

test.each([
  { command: 'deliver', delivery: { revision, trial, attempt: 'a1' } },
  { command: 'deliverRings', rings: [ring] },
  { command: 'report', name: 'sources' },
])('a damaged $command is refused without its secrets, or is read the same twice', async (sound) => {
  expect(await receive(encodeMessage(sound))).toEqual(sound);
  const lines = fc.oneof(damaged(encodeMessage(sound)), misshapen(sound).map(encodeMessage));
  const property = fc.asyncProperty(lines, fc.nat(300), async (line, cut) => {
    const outcome = await receive(line, cut);
    if (outcome instanceof Error) {
      // A TypeError would be a check that is missing.
      expect(outcome.name).toBe('Error');
      expect(outcome.message).not.toContain(SECRET);
    } else expect(await receive(encodeMessage(outcome))).toEqual(outcome);
  });
  await fc.assert(property, { numRuns: 400 });
});
