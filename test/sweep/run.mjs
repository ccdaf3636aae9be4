import { launch } from '../../bench/launch.mjs';

await launch(['test/sweep/main.ts']);
