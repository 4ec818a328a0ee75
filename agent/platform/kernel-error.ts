import { PPM } from '../time.js';

/** How fast Linux lets its `maxerror` grow, and the cap, which also means "unsynchronised" to timedatectl. */
export const KERNEL_ERROR = { growth: 500 * PPM, limit: 16 };
