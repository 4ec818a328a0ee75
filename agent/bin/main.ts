#!/usr/bin/env node
import { economise, optimiseWhenBusy } from './v8-tuning.js';

async function main(): Promise<void> {
  economise();
  const { runCommandLine } = await import('./command-line.js');
  await runCommandLine(process.argv.slice(2));
  optimiseWhenBusy();
}

// The build joins the daemon into CommonJS, which has no top-level await.
void main();
