export { makeBundle } from './make.js';
export type { Bundle } from './manifest.js';
export { openBundle } from './open.js';
