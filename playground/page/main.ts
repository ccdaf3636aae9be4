import { setUpBenchmark } from './benchmark.js';
import { byId, showError } from './dom.js';
import { setUpLog } from './log.js';
import { runLoop } from './loop.js';

setUpLog();
Promise.all([setUpBenchmark(), runLoop()]).catch((error) => showError(byId('platform'), error));
