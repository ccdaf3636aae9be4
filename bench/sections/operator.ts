// The Hankel operator's throughput on each back end.
import type { Place, Products, default as products, Shape } from '../jobs/products.js';
import { adapterNotes } from '../support/machine.js';
import { runJob } from '../support/processes.js';
import {
  bytes,
  count,
  duration,
  type Findings,
  faultAbove,
  figure,
  ifAny,
  percent,
  type Settings,
  scientific,
  type Table,
  table,
  times,
} from '../support/report.js';

/** The shapes of the paper's problems at n = 100, 900 and 1000. */
const SMALL: Shape = { samples: 7680, channels: 150, depth: 50 };
const LARGE: Shape = { samples: 48_510, channels: 950, depth: 50 };
const LARGEST: Shape = { samples: 111_132, channels: 1100, depth: 100 };

const CPU: Place[] = ['cpu float32', 'cpu float64'];

function streamingShare({ bytes, seconds, streamingBytesPerSecond }: Products): number | undefined {
  return streamingBytesPerSecond && bytes / seconds / streamingBytesPerSecond;
}

function productsTable({ samples, channels, depth }: Shape, rows: Products[]): Table {
  return table(`N = ${count(samples)}, d = ${count(channels)}, L = ${depth}`, rows, {
    'back end': (row) => row.place,
    product: (row) => row.product,
    reads: (row) => bytes(row.bytes),
    'products/s': (row) => figure(1 / row.seconds),
    'GB/s': (row) => figure(row.bytes / row.seconds / 1e9),
    'eight at once': (row) => ifAny(row.blockRatio, times),
    error: (row) => ifAny(row.error, scientific),
    ...(rows.some(streamingShare) && {
      'streaming GB/s': (row) => ifAny(row.streamingBytesPerSecond, (rate) => figure(rate / 1e9)),
      'share of it': (row) => ifAny(streamingShare(row), percent),
    }),
    ...(rows.some((row) => row.dispatches) && {
      dispatches: (row) => ifAny(row.dispatches, figure),
      'GPU time': (row) => ifAny(row.gpuSeconds, duration),
    }),
  });
}

export async function operator({ full, machine }: Settings): Promise<Findings> {
  const { gpu } = machine;
  const anyDevice: Place[] = gpu ? ['webgpu'] : [];
  const hardware = gpu?.software ? [] : anyDevice;
  const everywhere = [...CPU, ...anyDevice];
  const fast = [...CPU, ...hardware];
  const requests: Parameters<typeof products>[0][] = [
    { shape: SMALL, places: { blocks: everywhere, whole: everywhere }, measureStreaming: false },
    { shape: LARGE, places: { blocks: fast, whole: full ? fast : [] }, measureStreaming: true },
  ];
  // Its whole-length transform would not fit WebAssembly's 4 GiB beside the signal.
  if (full) requests.push({ shape: LARGEST, places: { blocks: fast, whole: [] }, measureStreaming: true });
  const tables: Table[] = [];
  const faults: string[] = [];
  for (const request of requests) {
    const rows = await runJob<typeof products>('products', request);
    tables.push(productsTable(request.shape, rows));
    for (const { place, product, error = 0 } of rows) {
      const allowed = place === 'cpu float64' ? 1e-12 : 1e-5;
      faults.push(...faultAbove(allowed, error, `The error of \`${product}\` on ${place}`, scientific));
    }
  }
  return {
    tables,
    faults,
    notes: [...adapterNotes(machine), ...(gpu && !gpu.timestamps ? ['The adapter offers no timestamp queries.'] : [])],
  };
}
