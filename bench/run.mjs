import { launch } from './launch.mjs';

// Without a handler, a signal would skip the clean-up on exit.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(130));

await launch(['bench/main.ts', 'bench/child.ts', 'bench/jobs/*.ts']);
