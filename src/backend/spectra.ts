/** Recorded signals, already scaled, read in pieces so that a large record is never copied whole. */
export interface Signals {
  readonly channels: number;
  /** Samples in each experiment. */
  readonly lengths: readonly number[];
  /** Writes `count` samples from `start` on into the head of `out`, which is a host's array, row-major. */
  read(experiment: number, start: number, count: number, out: Float64Array): void;
}

/** A run of Hankel columns whose samples fit one transform. */
export interface Block {
  readonly experiment: number;
  /** Its first sample within the experiment. */
  readonly start: number;
  /** Its first column of H. */
  readonly firstColumn: number;
  /** At most `size - depth + 1`. The block covers `columns + depth - 1` samples, and zeros after them. */
  readonly columns: number;
}

export interface BlockLayout {
  readonly channels: number;
  readonly depth: number;
  /** Columns of H, over all experiments. */
  readonly columns: number;
  /** Real samples a transform: a power of two, at least 32. */
  readonly size: number;
  readonly blocks: readonly Block[];
}

/**
 * The diagonal Λ of the block Hankel matrix H[lag * channels + c][j] = w[j + lag][c].
 *
 * A real block x of `size` = 2n samples has the half spectrum X = FFT_n((x[j] + i x[j + n]) exp(iπj / size)), with the
 * forward sign exp(-2πijk / n). It diagonalises the skew-circulant embedding, which holds the same Hankel block as the
 * circulant one and has no special zero or Nyquist bin. The correlation y[l] = Σ x[l + j] z[j] has the spectrum
 * X conj(Z) wherever l + j < size, so (Hz)_c = Σ_b Λ_bc conj(Z_b) and (H'v)_b = Σ_c Λ_bc conj(V_c).
 *
 * `values` holds tiles of four frequencies, unnormalised: [n / 4 tiles][block][channel][re × 4, im × 4].
 */
export interface Spectra {
  readonly layout: BlockLayout;
  readonly values: Float64Array;
}

const SMALLEST_TRANSFORM = 32;
/** Samples over the depth from which longer blocks save more in overlap than their transforms cost. */
const LONG_RECORD = 256;
/** Channels times depth beyond which the transforms of longer blocks would outgrow a core's cache. */
const MOST_ROWS_FOR_LONG_BLOCKS = 2 ** 15;

function powerOfTwoFrom(least: number): number {
  let size = SMALLEST_TRANSFORM;
  while (size < least) size *= 2;
  return size;
}

/** Cuts the experiments into overlapping blocks of four to eight times the depth, or one block each. */
export function layOutBlocks(
  { channels, lengths }: Pick<Signals, 'channels' | 'lengths'>,
  depth: number,
  transform: 'blocks' | 'whole' = 'blocks',
): BlockLayout {
  const longest = lengths.reduce((a, b) => Math.max(a, b));
  const long = longest >= LONG_RECORD * depth && channels * depth <= MOST_ROWS_FOR_LONG_BLOCKS;
  const size = powerOfTwoFrom(transform === 'whole' ? longest : Math.min((long ? 8 : 4) * depth, longest));
  const hop = size - depth + 1;
  const blocks: Block[] = [];
  let columns = 0;
  lengths.forEach((length, experiment) => {
    const available = Math.max(0, length - depth + 1);
    for (let start = 0; start < available; start += hop) {
      blocks.push({ experiment, start, firstColumn: columns + start, columns: Math.min(hop, available - start) });
    }
    columns += available;
  });
  return { channels, depth, columns, size, blocks };
}

/** Numbers in the spectra of a layout. */
export function spectraLength({ blocks, channels, size }: BlockLayout): number {
  return blocks.length * channels * size;
}
