// Makes one measurement and ends, so that its time and its peak memory owe nothing to the others.
import { type CpuHost, openHost } from '../../src/backend/cpu/index.js';
import { measureCondition } from './condition.js';
import { measureProduct } from './products.js';
import { measureResiduals } from './residuals.js';
import { measureSolve } from './scaling.js';

function withHost<Request, Point>(
  measure: (host: CpuHost, request: Request) => Promise<Point>,
): (request: Request) => Promise<Point> {
  return async (request) => {
    const host = await openHost();
    return measure(host, request).finally(() => host.dispose());
  };
}

const MEASUREMENTS = {
  residuals: withHost(measureResiduals),
  condition: withHost(measureCondition),
  scaling: measureSolve,
  products: withHost(measureProduct),
};

export type Part = keyof typeof MEASUREMENTS;
export type RequestOf<P extends Part> = Parameters<(typeof MEASUREMENTS)[P]>[0];
export type PointOf<P extends Part> = Awaited<ReturnType<(typeof MEASUREMENTS)[P]>>;

const [part, request] = process.argv.slice(2);
console.log(JSON.stringify(await MEASUREMENTS[part as Part](JSON.parse(request))));
