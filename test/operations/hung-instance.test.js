import { once } from 'node:events';
import { createServer } from 'node:http';
import { describeWith } from '../support/programs.js';
import { freePort } from '../support/site.js';
import { startNginx } from './support/nginx.js';
import { createProductionSite } from './support/production.js';

/** Stands in for an instance, and lists what reaches it. */
async function startInstance() {
  const instance = { received: [], hung: false };
  const server = createServer((request, response) => {
    instance.received.push(request.url);
    if (!instance.hung) response.end();
  });
  await once(server.listen(await freePort(), '127.0.0.1'), 'listening');
  return Object.assign(instance, { port: server.address().port, stop: () => server.close().closeAllConnections() });
}

// Each case has an nginx of its own, so that they wait for its timeouts side by side.
describeWith(['nginx'], 'the example nginx, with one instance hung,', () => {
  async function sendSix(path, init) {
    const site = await createProductionSite({ DATABASE_URL: '' });
    const [hung, well] = [await startInstance(), await startInstance()];
    let nginx;
    try {
      nginx = await startNginx(site, [hung.port, well.port]);
      Object.assign(hung, { hung: true, received: [] });
      const statuses = [];
      for (let n = 0; n < 6; n++) statuses.push((await site.fetch(`${site.issuer}${path}?n=${n}`, init)).status);
      expect(hung.received).toHaveLength(1);
      return { statuses: statuses.sort(), repeated: well.received.includes(hung.received[0]) };
    } finally {
      await nginx?.stop();
      for (const instance of [hung, well]) instance.stop();
    }
  }

  test.concurrent.each(['/jwks', '/authorize'])('takes a GET of %s to the other, and stays there', async (path) => {
    expect(await sendSix(path)).toEqual({ statuses: Array(6).fill(200), repeated: true });
  });

  test.concurrent('does not repeat a POST that the instance may have acted on', async () => {
    expect(await sendSix('/token', { method: 'POST', body: 'code=a' })).toEqual({
      statuses: [...Array(5).fill(200), 504],
      repeated: false,
    });
  });
});
