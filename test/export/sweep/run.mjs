import { launch } from '../../../bench/launch.mjs';

await launch(['test/export/sweep/main.ts']);
