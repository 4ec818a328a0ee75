import { Gauge, Registry } from 'prom-client';
import { expect, it, onTestFinished } from 'vitest';
import { serveEndpoints } from './endpoints.js';

it('serves health, readiness and metrics on one port, and says when that is taken', async () => {
  let trouble = 'not listed yet';
  const options = { host: '127.0.0.1', port: 0, registry: new Registry(), whyUnready: () => trouble };
  const { port, close } = await serveEndpoints(options);
  onTestFinished(close);
  const get = async (path) => {
    const response = await fetch(`http://127.0.0.1:${port}${path}`);
    return [response.status, await response.text()];
  };
  expect(await get('/healthz')).toEqual([200, 'ok\n']);
  expect(await get('/readyz')).toEqual([503, 'not listed yet\n']);
  trouble = undefined;
  expect(await get('/readyz?verbose')).toEqual([200, 'ok\n']);
  new Gauge({ name: 'timefleet_controller_leader', help: 'A figure.', registers: [options.registry] }).set(1);
  expect((await get('/metrics'))[1]).toMatch(/^process_resident[^]*^timefleet_controller_leader 1$/m);
  expect((await get('/other'))[0]).toBe(404);
  await expect(serveEndpoints({ ...options, port })).rejects.toThrow(/health and metrics: .*EADDRINUSE/);
});
