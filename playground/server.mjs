import { once } from 'node:events';
import { readdir, readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { extname, join } from 'node:path';

const TYPES = { '.html': 'text/html', '.css': 'text/css', '.js': 'text/javascript' };

/** Browsers give shared memory, and so the solver's threads, only to pages served with these. */
const ISOLATION = { 'Cross-Origin-Opener-Policy': 'same-origin', 'Cross-Origin-Embedder-Policy': 'require-corp' };

/** Serves the files that lie directly in `folder`, to this computer only. Port 0 takes a free one. */
export async function serveFolder(folder, { port = 0, isolated = true } = {}) {
  const server = createServer(async (request, response) => {
    const name = request.url.split('?')[0].slice(1) || 'index.html';
    const type = TYPES[extname(name)];
    const isListed = type && (await readdir(folder).catch(() => [])).includes(name);
    const body = isListed && (await readFile(join(folder, name)).catch(() => undefined));
    response.writeHead(body ? 200 : 404, {
      'Content-Type': `${body ? type : 'text/plain'}; charset=utf-8`,
      'Cache-Control': 'no-store',
      ...(isolated && ISOLATION),
    });
    response.end(body || 'Not found');
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${server.address().port}/`,
    close: () => server.close().closeAllConnections(),
  };
}
