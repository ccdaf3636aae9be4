import { launch } from '../launch.mjs';

await launch(['bench/study/main.ts', 'bench/study/child.ts']);
