#!/usr/bin/env node
import { pathToFileURL } from 'node:url';
import { built } from '../../agent/bin/launch.cjs';

const load = (module) => import(pathToFileURL(built(module)).href);
const [command, ...flags] = process.argv.slice(2);

// These start daemons or pack the addon, which may first have to be built for this machine.
if (['up', 'bundle'].includes(command) && !flags.includes('--help') && !flags.includes('-h')) {
  try {
    (await load('native/addon.js')).loadAddon();
  } catch (error) {
    console.error(`timefleet: ${error.message}`);
    process.exit(1);
  }
}
await load('controller/cli/main.js');
