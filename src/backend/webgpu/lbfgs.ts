import { LimitError } from '../../errors.js';
import type { LbfgsKernels, LbfgsState } from '../backend.js';
import type { Context, Dispatch, Launch } from './context.js';
import { bufferOf, stepOf } from './handles.js';
import type { KernelName } from './kernels.js';
import { FLOAT_BYTES, requireLimit } from './memory.js';
import { cutRanges } from './slabs.js';
import { lanesFor } from './tuning.js';

/** The recursion keeps three numbers a pair in workgroup memory. A few sizes of it serve every history. */
const CAPACITIES = [32, 128, 1024];

/** The scalar kernels add the chunks of a sum one after another, so there are few. */
const MOST_CHUNKS = 64;
const FEWEST_TERMS = 8;

/** Numbers in `struct State` ahead of the coefficients. */
const STATE_HEAD = 6;

type Bindings = Pick<Launch, 'params' | 'buffers'>;

interface RingSlab extends Bindings {
  slots: number;
}

function capacityFor({ limits }: Context, history: number): number {
  const capacity = CAPACITIES.find((pairs) => pairs >= history);
  if (!capacity) {
    throw new LimitError('device_limit', `WebGPU takes a history of ${CAPACITIES.at(-1)} at most, not ${history}.`);
  }
  requireLimit(limits, 'maxComputeWorkgroupStorageSize', (3 * capacity + 16) * FLOAT_BYTES, 'L-BFGS recursion');
  return capacity;
}

/** Every buffer but the ring, under the names that the kernels use. */
function workspace({ memory }: Context, { history, ...vectors }: LbfgsState): Launch['buffers'] {
  const { length } = vectors.solution;
  return {
    ...Object.fromEntries(Object.entries(vectors).map(([name, vector]) => [name, bufferOf(vector)])),
    state: memory.floats(STATE_HEAD + 2 * history, 'L-BFGS scalars'),
    newestY: memory.floats(length, 'L-BFGS newest y'),
    before: memory.floats(length, 'L-BFGS previous u'),
    dots: memory.floats(2 * MOST_CHUNKS, 'L-BFGS partial dots'),
    products: memory.floats(4 * MOST_CHUNKS * history, 'L-BFGS partial products'),
    tables: memory.floats(2 * history * history, 'L-BFGS tables'),
  };
}

/** The bindings of each slab of the ring. There is one slab unless the ring is more than a binding holds. */
function ringSlabs({ memory }: Context, length: number, history: number, shared: Bindings): RingSlab[] {
  return cutRanges(history, Math.min(history, memory.rowsInSlab(length))).map(({ first, count }) => ({
    slots: count,
    params: { ...shared.params, firstSlot: first, slots: count },
    buffers: {
      ...shared.buffers,
      steps: memory.floats(count * length, 'L-BFGS steps'),
      changes: memory.floats(count * length, 'L-BFGS gradient changes'),
    },
  }));
}

export function createLbfgs(context: Context, state: LbfgsState): LbfgsKernels {
  const { tuning } = context;
  const { history } = state;
  const { length } = state.solution;
  const capacity = capacityFor(context, history);
  const lanes = lanesFor(tuning, length / MOST_CHUNKS);
  const chunks = Math.min(Math.ceil(length / (lanes * FEWEST_TERMS)) || 1, MOST_CHUNKS);
  const loops = length / (chunks * lanes);
  const switches = { cooperative: lanes > 1 };
  const buffers = workspace(context, state);
  const shared = { params: { length, history, chunks, lanes }, buffers };
  const slabs = ringSlabs(context, length, history, shared);

  const entrywise = (kernel: KernelName, bindings: Bindings, vectors: number): Dispatch =>
    context.bind({ ...bindings, kernel, invocations: length, traffic: vectors * length });
  const dots = (factor: GPUBuffer, first: GPUBuffer, second: GPUBuffer): Dispatch =>
    context.bind({
      kernel: 'lbfgs-dots',
      switches,
      params: shared.params,
      buffers: { factor, first, second, dots: buffers.dots },
      invocations: chunks * lanes,
      traffic: 3 * length,
      loops,
    });
  const products = slabs.map(({ slots, ...slab }) =>
    context.bind({
      ...slab,
      kernel: 'lbfgs-products',
      switches,
      invocations: slots * chunks * lanes,
      traffic: 4 * slots * length,
      loops: 2 * loops,
    }),
  );
  const group = Math.min(tuning.barrierGroup, capacity);
  const recursion = context.bind({
    ...shared,
    kernel: 'lbfgs-recursion',
    constants: { CAPACITY: capacity },
    group,
    invocations: group,
    traffic: 3 * history * history,
    loops: 2 * history * (history / group + 3) + (history / group + 2) * chunks,
  });

  return {
    reset: stepOf('L-BFGS reset', [entrywise('lbfgs-reset', shared, 1)]),
    chooseDirection: stepOf('L-BFGS direction', [
      dots(buffers.gradient, buffers.preconditioned, buffers.preconditioned),
      ...products,
      recursion,
      ...slabs.map((slab) => entrywise('lbfgs-direction', slab, 2 * slab.slots + 2)),
    ]),
    searchLine: stepOf('L-BFGS line search', [
      dots(buffers.direction, buffers.gradient, buffers.curvature),
      context.bind({ ...shared, kernel: 'lbfgs-line-search', group: 1, invocations: 1, traffic: 2 * chunks }),
    ]),
    advance: stepOf('L-BFGS advance', [
      ...slabs.map((slab) => entrywise('lbfgs-remember', slab, 6)),
      entrywise('lbfgs-advance', shared, 6),
    ]),
  };
}
