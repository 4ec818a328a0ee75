import type * as NodeCrypto from 'node:crypto';

/** `node:crypto`, loaded at the first call. It takes 1.5 MB, which a plain client can do without. */
export function nodeCrypto(): typeof NodeCrypto {
  return process.getBuiltinModule('node:crypto');
}
