import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { smallFleet, snapshotOf } from '../../controller/views/report/fleet.fixture.js';
import { renderPage } from '../../controller/views/report/page.js';
import { openInChromium } from '../tools/chromium.js';
import { tempFolder } from '../tools/temp-folder.js';

async function startWitness() {
  const requests = [];
  const server = createServer((request, response) => {
    requests.push(request.url);
    response.end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return { requests, url: `http://127.0.0.1:${server.address().port}` };
}

/** The fleet with `text` wherever a node, a policy or an operator chooses the words. */
function fleetSaying(fleet, text) {
  const nodes = structuredClone(fleet.nodes);
  for (const [index, node] of nodes.entries()) {
    Object.assign(node, { name: `${text}${index}`, detail: text, planned: text });
    if (!node.status) continue;
    Object.assign(node.status, {
      revision: `${text}r`,
      otherDaemon: text,
      problems: [text],
      nts: { certificates: [{ notAfter: text }] },
      keyRings: [{ name: text, generation: 7, fingerprint: 'FINGERPRINT', awaited: false }],
    });
    for (const source of node.status.sources) Object.assign(source, { name: text, detail: text });
  }
  nodes[5].address = text;
  const members = [nodes[0].name];
  const ring = {
    name: text,
    generation: 7,
    nextRotation: null,
    members,
    waiting: [],
    silent: members,
    failing: [],
  };
  const snapshot = snapshotOf(nodes, {
    halts: [{ node: text, reason: text, message: text, at: 0 }],
    rings: [{ ...ring, blocked: text }],
    resources: [{ kind: text, name: text, state: 'stalled', reason: `${text}r`, message: text }],
  });
  return { ...snapshot, target: { kind: 'ssh', name: text } };
}

async function domOf(page) {
  const file = join(tempFolder(), 'report.html');
  writeFileSync(file, page);
  return openInChromium(file, '--dump-dom');
}

/** The browser writes each < of a text as &lt;, so these are the elements that it made. */
const elementsIn = (dom) => dom.match(/<[^>]*>/g).map((tag) => tag.replaceAll(/"[^"]*"/g, ''));
const POLICY = /<meta http-equiv[^>]*>/;

test(
  'names and reasons stay text in Chromium, and the page fetches nothing',
  { timeout: 300_000 },
  async () => {
    const { requests, url } = await startWitness();
    const fleet = await smallFleet();
    const fetching = `<img src="${url}/image"><link rel="stylesheet" href="${url}/style"><script>document.title="ran"</script>`;
    const awkward = `"'></title></text></svg></td>${fetching}<!--&amp;\u202e\u001b`;

    // Without its policy, so that the escaping alone is on trial.
    const [plain, marked] = ['word', awkward].map((text) => renderPage(fleetSaying(fleet, text)));
    const dom = await domOf(marked.replace(POLICY, ''));
    expect(elementsIn(dom)).toEqual(elementsIn(await domOf(plain.replace(POLICY, ''))));
    expect(dom).toContain(`&lt;img src="${url}/image"&gt;`);
    expect(dom).toContain('&lt;!--&amp;amp;0</b>');
    for (const absent of ['\u202e', '\u001b', 'FINGERPRINT', '<script']) expect(dom).not.toContain(absent);
    expect(requests).toEqual([]);

    // Then the policy alone, and last the proof that the witness would have seen a fetch.
    const spoilt = plain.replace('<main>', `<main>${fetching}`);
    expect(await domOf(spoilt)).toContain('<title>Time report');
    expect(requests).toEqual([]);
    expect(await domOf(spoilt.replace(POLICY, ''))).toContain('<title>ran');
    expect(new Set(requests)).toEqual(new Set(['/image', '/style']));
  },
);
