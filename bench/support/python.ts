// The optional NumPy baselines of peers/.
import { spawn, spawnSync } from 'node:child_process';
import { finish } from './processes.js';

export interface Python {
  versions: string;
  /** Runs a script of peers/, and returns the JSON that it prints. */
  run<Printed>(script: string, ...args: (string | number)[]): Promise<Printed>;
}

export interface Baseline {
  method: 'paper' | 'dual' | 'identify';
  seconds: number;
  iterations: number;
  error: number;
  /** The whole process's, with the data. */
  peakBytes: number;
}

export const NO_PYTHON = 'No Python with SciPy was found. Set PYTHON to one.';

const VERSIONS = `import platform, numpy, scipy
print(f"Python {platform.python_version()}, NumPy {numpy.__version__}, SciPy {scipy.__version__}")`;

/** These two would keep OpenBLAS from its fastest kernels. */
const env = { ...process.env, OPENBLAS_CORETYPE: undefined, OPENBLAS_L2_SIZE: undefined };

function output(program: string, args: string[]): string | undefined {
  const { status, stdout } = spawnSync(program, args, { env, encoding: 'utf8' });
  return status === 0 ? stdout.trim() : undefined;
}

function pythonAt(program: string, versions: string): Python {
  return {
    versions,
    async run<Printed>(script: string, ...args: (string | number)[]): Promise<Printed> {
      const child = spawn(program, ['-B', `bench/peers/${script}.py`, ...args.map(String)], { env });
      const [printed] = await Promise.all([child.stdout.toArray(), finish(child, 'Python')]);
      return JSON.parse(printed.join(''));
    },
  };
}

/**
 * The one that PYTHON names; else the first that has SciPy. The system's goes before the path's, since pip's NumPy and
 * SciPy each bring an OpenBLAS, and the baselines can be several times slower with both.
 */
export function findPython(): Python | undefined {
  const { PYTHON } = process.env;
  for (const program of PYTHON ? [PYTHON] : [output('sh', ['-c', 'command -pv python3']), 'python3']) {
    const versions = program && output(program, ['-c', VERSIONS]);
    if (versions) return pythonAt(program, versions);
  }
  return undefined;
}
