import { chronyPrograms } from '../../tools/chrony.js';
import { guestNodePrograms } from './guest-node.js';
import { goPrograms, kubernetesPrograms } from './programs.js';
import { prometheusOperatorCrds } from './prometheus-operator.js';

/** Fills a cold cache once, before any test's time limit runs. */
export async function setup(): Promise<void> {
  await Promise.all([
    kubernetesPrograms(),
    goPrograms('verdicts'),
    chronyPrograms(),
    prometheusOperatorCrds(),
  ]);
  // After the others, so that Go's cache holds the packages that containerd shares with etcd.
  await guestNodePrograms();
}
