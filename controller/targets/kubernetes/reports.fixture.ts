import { generatePrivateKey, publicKeyOf } from '../../../agent/shared/node/sealing.js';

export const KEY = generatePrivateKey();

/** A TimeNode's status as an agent writes it, as far as the controller reads it. */
export function agentStatus({ tracking = {}, ...report } = {}, more = {}) {
  return {
    observedGeneration: 1,
    heartbeat: '2026-01-01T00:00:00.000Z',
    publicKey: publicKeyOf(KEY),
    report: {
      revision: 'old',
      pending: null,
      rejected: null,
      tracking: { synchronised: true, reason: null, errorBound: 0.001, ...tracking },
      sources: [{ name: '192.0.2.1', address: '192.0.2.1', port: 123, reach: 255, state: 'selected' }],
      keyRings: [],
      ...report,
    },
    ...more,
  };
}

export const heldRing = (more = {}) => ({
  name: 'core',
  generation: 1,
  fingerprint: 'abc',
  staleAt: null,
  awaited: false,
  ...more,
});
