import { createRequire } from 'node:module';
import { Command, InvalidArgumentError, Option } from 'commander';

const { version } = createRequire(import.meta.url)('webdeepc/package.json') as { version: string };

function numberThat(isValid: (value: number) => boolean, expected: string): (text: string) => number {
  return (text) => {
    if (text.trim() !== '' && isValid(Number(text))) return Number(text);
    throw new InvalidArgumentError(`Expected ${expected}.`);
  };
}

const positive = numberThat((value) => value > 0 && value < Infinity, 'a number above 0');
const counting = numberThat((value) => Number.isSafeInteger(value) && value > 0, 'a whole number from 1');
const seed = numberThat((value) => Number.isInteger(value) && value >= 0 && value < 2 ** 32, 'a whole number from 0');

function range(text: string): [number, number] {
  const [, first, last] = /^(\d+)[-:,](\d+)$/.exec(text.trim()) ?? [];
  if (first) return [counting(first), counting(last)];
  throw new InvalidArgumentError('Expected a range such as 20-500.');
}

/** Each use of the flag adds a column. */
function condition(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const [, column, value] = /^(.+?)=(.+)$/.exec(text) ?? [];
  if (column) return { ...earlier, [column]: value };
  throw new InvalidArgumentError('Expected a column and a value, such as motor=2.');
}

function longForm(text: string): { name: string; value: string } {
  const [name, value, ...more] = text.split(',');
  if (name && value && more.length === 0) return { name, value };
  throw new InvalidArgumentError('Expected two columns, such as Tag,Value.');
}

function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  webdeepc ${line}`).join('\n')}`;
}

function choice(flags: string, description: string, ...choices: string[]): Option {
  return new Option(flags, description).choices(['auto', ...choices]);
}

function addSolveFlags(command: Command): Command {
  return addSolverFlags(
    command
      .option('--json', 'print the whole result as JSON, and nothing else')
      .option('--out <file>', 'write the plan, as JSON if the name ends in .json, else as CSV')
      .option('--report <file>', 'write an HTML page of plots'),
  );
}

function addSolverFlags(command: Command): Command {
  return command
    .addOption(choice('--backend <name>', 'where to compute', 'cpu', 'webgpu'))
    .addOption(choice('--method <name>', "primal is the paper's method", 'primal', 'dual'))
    .addOption(choice('--preconditioner <name>', 'for the dual method', 'gram', 'autoregressive'))
    .option('--tolerance <error>', "the plan's relative error (default: 1e-6)", positive)
    .option('--max-iterations <count>', 'stop with the best plan after this many iterations', counting)
    .option('--time-limit <seconds>', 'stop with the best plan after this long', positive)
    .option('--threads <count>', 'the most CPU threads to use', counting);
}

/** Each command's module is loaded when it runs, so that help and usage errors come at once. */
export function createProgram(): Command {
  const program = new Command('webdeepc')
    .description("Plans a plant's inputs from its recorded data, by data-enabled predictive control (DeePC).")
    .version(version)
    .exitOverride()
    .showHelpAfterError('Add --help for usage.')
    .addHelpText('after', examples('demo', 'init log.csv', 'check problem.json', 'solve problem.json --out plan.csv'))
    .addHelpText('after', '\nExit status: 0 solved; 1 not solved, with the result printed; 2 bad input or usage.');

  addSolveFlags(
    program.command('solve').description('solve a problem file').argument('<problem>', 'a JSON problem file'),
  )
    .addHelpText(
      'after',
      examples('solve problem.json --out plan.csv --report report.html', 'solve problem.json --json'),
    )
    .action(async (path, flags) => (await import('./solve.js')).solveCommand(path, flags));

  const control = program
    .command('control')
    .description('run a controller for another program: a JSON sample a line in, the next input a line out')
    .argument('<problem>', 'a JSON problem file, whose initial is the first window');
  addSolverFlags(control)
    .addHelpText('after', '\nIn:  {"u": [3, 3], "y": [12.3, 12.8]}\nOut: {"status":"solved","input":[6,4.52]}')
    .addHelpText('after', examples('control problem.json --time-limit 0.01'))
    .action(async (path, flags) => (await import('./control.js')).controlCommand(path, flags));

  program
    .command('predict')
    .description("predict the response to given inputs, from a problem's initial condition")
    .argument('<problem>', 'a JSON problem file')
    .requiredOption('--inputs <file>', "the inputs, a row a step or one row for all, such as a plan from solve's --out")
    .option('--json', 'print the whole result as JSON, and nothing else')
    .option('--out <file>', 'write the response, as JSON if the name ends in .json, else as CSV')
    .addOption(choice('--backend <name>', 'where to compute', 'cpu', 'webgpu'))
    .option('--threads <count>', 'the most CPU threads to use', counting)
    .addHelpText(
      'after',
      examples('predict problem.json --inputs plan.csv', 'predict problem.json --inputs u.npy --json'),
    )
    .action(async (path, flags) => (await import('./predict.js')).predictCommand(path, flags));

  program
    .command('export')
    .description('write the controller as C, for a microcontroller or any other program')
    .argument('<problem>', 'a JSON problem file')
    .requiredOption('--out <folder>', 'where to write NAME.h, NAME.c and NAME_selftest.c')
    .option('--name <name>', "a C identifier that starts the files' and the functions' names", 'rig')
    .addOption(new Option('--precision <type>', 'of the C code').choices(['float64', 'float32']).default('float64'))
    .option('--force', 'replace those files if they exist')
    .option('--json', 'print the figures as JSON, and nothing else')
    .option('--threads <count>', 'the most CPU threads to use', counting)
    .addHelpText('after', examples('export problem.json --out firmware --name oven --precision float32'))
    .action(async (path, flags) => (await import('./export.js')).exportCommand(path, flags));

  const demo = program
    .command('demo')
    .description("solve for a random plant, and compare with the true plant's plan")
    .option('--states <n>', "the plant's states", counting, 20)
    .option('--inputs <m>', "the plant's inputs", counting, 5)
    .option('--horizon <L>', 'steps to plan', counting, 20)
    .option('--seed <S>', 'picks the plant and its data', seed, 1);
  addSolveFlags(demo)
    .addHelpText('after', examples('demo --report report.html', 'demo --states 100 --inputs 50 --horizon 50'))
    .action(async (flags) => (await import('./demo.js')).demoCommand(flags));

  program
    .command('check')
    .description("tell whether a problem's data is rich enough, and which predictor suits it")
    .argument('<problem>', 'a JSON problem file')
    .option('--order <steps>', 'the order of excitation to test (default: what the problem needs)', counting)
    .option('--threads <count>', 'the most CPU threads to use', counting)
    .option('--json', 'print the whole report as JSON, and nothing else')
    .addHelpText('after', examples('check problem.json', 'check problem.json --order 60 --json'))
    .action(async (path, flags) => (await import('./check.js')).checkCommand(path, flags));

  program
    .command('init')
    .description("write a starting problem file from a data file's columns")
    .argument('<data>', 'delimited text, .xlsx, .mat, .npy or .npz')
    .option('--u <columns...>', 'the inputs, by name or by number from 1 (default: a guess)')
    .option('--y <columns...>', 'the measured outputs (default: a guess)')
    .addOption(new Option('--x <columns...>', 'the states, where all are measured').conflicts(['y', 'past']))
    .option('--d <columns...>', 'the measured disturbances: inputs that you cannot set')
    .option('--time <column>', 'a time column, to be checked for gaps')
    .option('--variable <name>', 'the array or struct in a .mat or .npz file')
    .option('--sheet <name>', 'the sheet of an .xlsx file, by name or by number from 1')
    .option('--transposed', 'each row of the file is a signal (default: told from its shape)')
    .option('--no-transposed', 'each row of the file is a sample')
    .option('--where <column=value>', 'one unit of an interleaved log (default: the first)', condition)
    .option('--long <name,value>', "for one reading a row: the columns of the signal's name and value", longForm)
    .option('--plain', 'look for no long form and no interleaved units')
    .option('--resample <step>', "an even step, in seconds or the clock's own unit (default: where needed)", positive)
    .option('--rows <first-last>', 'the samples to use, counted from 1 (default: all)', range)
    .option('--horizon <steps>', 'steps to plan', counting)
    .option('--past <samples>', 'samples in the past window (default: from the data)', counting)
    .option('--out <file>', 'the problem file to write', 'problem.json')
    .option('--force', 'replace that file if it exists')
    .option('--yes', 'keep a doubtful guess of the roles without asking')
    .addHelpText('after', examples('init log.csv', 'init log.csv --u "Heater 1" "Heater 2" --y 4 5 --time 1'))
    .action(async (path, flags) => (await import('./init.js')).initCommand(path, flags));

  program
    .command('info')
    .description('show the back ends this computer offers')
    .option('--json', 'print them as JSON')
    .action(async (flags) => (await import('./info.js')).infoCommand(version, flags));
  return program;
}
