/** The same as in package.json, which a bundled daemon does not have beside it. A test compares them. */
export const VERSION = '0.1.0';
