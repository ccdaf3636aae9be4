// npm run playground [-- port]
import { buildPlayground } from './build.mjs';
import { serveFolder } from './server.mjs';

const folder = await buildPlayground();
const { url } = await serveFolder(folder, { port: Number(process.argv[2] ?? 8417) }).catch((error) => {
  if (error.code !== 'EADDRINUSE') throw error;
  console.log(`Port ${error.port} is taken, so another is used.`);
  return serveFolder(folder);
});
console.log(`The playground is at ${url} (Ctrl-C stops it). Its static files are in ${folder}.`);
