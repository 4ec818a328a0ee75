// CommonJS, so that the daemon runs without Node's loader of ES modules, which would stay in its memory.
const { existsSync } = require('node:fs');
const path = require('node:path');

/** The path of a built program. From a git URL with scripts off, npm delivers the package and builds nothing. */
exports.built = function built(program) {
  const file = path.join(__dirname, '../../dist', program);
  if (existsSync(file)) return file;
  console.error(
    'timefleet: npm has not built this package. Install it again with "npm install --ignore-scripts=false URL", ' +
      'or install the tarball that "npm pack" makes in a clone.',
  );
  process.exit(1);
};
