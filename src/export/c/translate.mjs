// Translates the controller's C into JavaScript, at build time, so that an export can try its own code where there is no
// compiler. Every operation on a rig_real is rounded as C rounds it. It takes only the C that those files use: ints, reals,
// flat arrays, one struct, and no pointer arithmetic. Anything else stops the build.

const LEVELS = ['||', '&&', '== !=', '< > <= >=', '+ -', '* / %'].map((level) => level.split(' '));
const QUALIFIERS = ['static', 'inline', 'const'];
const TYPES = ['int', 'void', 'rig_real', 'rig_state'];
const LIBRARY = {
  sqrt: ['root', true],
  fabs: ['Math.abs', true],
  isnan: ['Number.isNaN', false],
  isinf: ['isInfinite', false],
  isfinite: ['Number.isFinite', false],
  NAN: ['NaN', true],
  INFINITY: ['Infinity', true],
};

function tokensOf(source) {
  const text = source
    .replace(/\/\*.*?\*\//gs, '')
    .replace(/^#ifdef __cplusplus.*?^#endif/gms, '')
    .replace(/^#define (\w+) (.+)$/gm, 'const int $1 = $2;')
    .replace(/^(#|typedef double).*$/gm, '');
  return text.match(/\w+|->|\+\+|--|&&|\|\||[-+*/<>=!]=|\S/g);
}

class Translator {
  /** `round` is the name of the function that rounds a result, or empty. */
  constructor(source, round) {
    this.round = round;
    this.tokens = tokensOf(source);
    this.at = 0;
    /** Whether each name is, holds or returns reals. Members of the struct start with a dot. */
    this.names = new Map();
  }

  get next() {
    return this.tokens[this.at];
  }

  accept(...wanted) {
    return wanted.includes(this.next) ? this.tokens[this.at++] : undefined;
  }

  fail(fault) {
    throw new Error(
      `Cannot translate the C near "${this.tokens.slice(this.at - 6, this.at + 6).join(' ')}": ${fault}.`,
    );
  }

  expect(wanted) {
    return this.accept(wanted) ?? this.fail(`expected ${wanted}`);
  }

  /** The items up to `end`, with any commas between them. */
  list(end, item) {
    const items = [];
    for (; !this.accept(end); this.accept(',')) items.push(item());
    return items;
  }

  enclosed(open, close) {
    this.expect(open);
    const inner = this.expression();
    this.expect(close);
    return inner;
  }

  isReal(name) {
    return this.names.get(name) ?? this.fail(`${name} is unknown`);
  }

  arithmetic(left, operator, right) {
    const [code, real] = [`${left.code} ${operator} ${right.code}`, left.real || right.real];
    if (!'+-*/%'.includes(operator)) return { code: `(${code})`, real: false };
    return {
      code: real ? `(operations[0]++, ${this.round}(${code}))` : operator === '/' ? `(${code} | 0)` : `(${code})`,
      real,
    };
  }

  primary() {
    if (this.next === '(') return this.enclosed('(', ')');
    const token = this.tokens[this.at++];
    if (/^\d+$/.test(token)) return { code: token, real: false };
    if (token === 'sizeof') {
      for (const part of ['(', 'rig_state', ')']) this.expect(part);
      return { code: 'stateBytes', real: false };
    }
    const [code, real] = LIBRARY[token] ?? [token, this.isReal(token)];
    return { code, real };
  }

  postfix() {
    for (let { code, real } = this.primary(); ; ) {
      if (this.next === '[') code += `[${this.enclosed('[', ']').code}]`;
      else if (this.accept('(')) code += `(${this.list(')', () => this.expression().code)})`;
      else if (this.accept('->')) [code, real] = [`${code}.${this.next}`, this.isReal(`.${this.tokens[this.at++]}`)];
      else return { code: code + (this.accept('++', '--') ?? ''), real };
    }
  }

  unary() {
    if (this.next === '(' && TYPES.includes(this.tokens[this.at + 1])) {
      const real = this.tokens[this.at + 1] === 'rig_real';
      this.at += 3;
      return { code: real ? `(+${this.unary().code})` : `(${this.unary().code} | 0)`, real };
    }
    const operator = this.accept('-', '!');
    if (!operator) return this.postfix();
    const { code, real } = this.unary();
    return { code: `(${operator}${code})`, real: real && operator === '-' };
  }

  binary(level) {
    if (level === LEVELS.length) return this.unary();
    let left = this.binary(level + 1);
    while (LEVELS[level].includes(this.next))
      left = this.arithmetic(left, this.tokens[this.at++], this.binary(level + 1));
    return left;
  }

  expression() {
    const left = this.binary(0);
    if (this.next === '?') {
      const [yes, no] = [this.enclosed('?', ':'), this.expression()];
      return { code: `(${left.code} ? ${yes.code} : ${no.code})`, real: yes.real || no.real };
    }
    const operator = this.accept('=', '+=', '-=', '*=', '/=');
    if (!operator) return left;
    if (operator !== '=' && /\+\+|--/.test(left.code)) this.fail('a side effect would happen twice');
    const right = operator === '=' ? this.expression() : this.arithmetic(left, operator[0], this.expression());
    if (right.real && !left.real) this.fail('a real is stored in an int');
    return { code: `${left.code} = ${right.code}`, real: left.real };
  }

  type() {
    while (this.accept(...QUALIFIERS));
    return this.accept(...TYPES);
  }

  declarator(type, prefix = '') {
    this.accept('*');
    const name = this.tokens[this.at++];
    this.names.set(prefix + name, type === 'rig_real');
    if (!this.accept('[')) return { name };
    return { name, length: this.list(']', () => this.expression().code)[0] };
  }

  /** Names that `read` declares end with it. */
  scoped(read) {
    const outer = this.names;
    this.names = new Map(outer);
    const code = read();
    this.names = outer;
    return code;
  }

  definition(type) {
    const { name } = this.declarator(type);
    if (this.accept('('))
      return this.scoped(() => {
        const parameters = this.list(')', () => {
          const kind = this.type();
          return kind === 'void' ? '' : this.declarator(kind).name;
        });
        return this.accept(';') ? '' : `function ${name}(${parameters}) ${this.statement()}`;
      });
    this.expect('=');
    const code = `const ${name} = ${this.accept('GENERATED') ? `given.${name}` : this.expression().code};`;
    this.expect(';');
    return code;
  }

  struct() {
    for (const part of ['struct', '{']) this.expect(part);
    const members = this.list('}', () => {
      const type = this.type();
      const member = { ...this.declarator(type, '.'), real: type === 'rig_real' };
      this.expect(';');
      return member;
    });
    for (const part of ['rig_state', ';']) this.expect(part);
    const values = members.map(
      ({ name, length, real }) => `${name}: ${length ? `new ${real ? 'Float64' : 'Int32'}Array(${length})` : 0}`,
    );
    const bytes = members.map(({ length = 1, real }) => `${length} * ${real ? 'realBytes' : 4}`).join(' + ');
    return `const createState = () => ({${values}});\nconst stateBytes = Math.ceil((${bytes}) / realBytes) * realBytes;`;
  }

  enumeration() {
    this.expect('{');
    const names = this.list('}', () => this.declarator('int').name);
    this.expect(';');
    return `const ${names.map((name, value) => `${name} = ${value}`)};`;
  }

  /** Declarations or expressions, up to `end`. */
  clause(end) {
    const type = this.type();
    if (!type) return `${this.list(end, () => this.expression().code)}`;
    const declare = () => `${this.declarator(type).name} ${this.expect('=')} ${this.expression().code}`;
    return `let ${this.list(end, declare)}`;
  }

  statement() {
    if (this.accept('{')) return this.scoped(() => `{\n${this.list('}', () => this.statement()).join('\n')}\n}`);
    const keyword = this.accept('if', 'while', 'for', 'return', 'break', 'continue') ?? '';
    if (keyword === 'for') {
      this.expect('(');
      return this.scoped(
        () => `for (${this.clause(';')}; ${this.clause(';')}; ${this.clause(')')}) ${this.statement()}`,
      );
    }
    if (keyword !== 'if' && keyword !== 'while') return `${keyword} ${this.clause(';')};`;
    const code = `${keyword} (${this.enclosed('(', ')').code}) ${this.statement()}`;
    return keyword === 'if' && this.accept('else') ? `${code} else ${this.statement()}` : code;
  }

  file() {
    const parts = [];
    while (this.next !== undefined) {
      if (this.accept('typedef')) parts.push(this.struct());
      else if (this.accept('enum')) parts.push(this.enumeration());
      else parts.push(this.definition(this.type() ?? this.fail('expected a type')));
    }
    return parts.join('\n');
  }
}

/**
 * The text of a function of `given`, which has the values marked GENERATED, and `realBytes`. It returns the C's `exported`
 * names, with `createState` and `takeOperations`, which counts floating-point operations since its last call.
 */
export function translate(source, exported) {
  // A copy for each precision runs many times faster than one that calls a function to round.
  const [single, double] = ['Math.fround', ''].map(
    (round) => `(given, realBytes) => {
const operations = new Float64Array(1);
const takeOperations = () => [operations[0], (operations[0] = 0)][0];
const root = (value) => (operations[0]++, ${round}(Math.sqrt(value)));
const isInfinite = (value) => Math.abs(value) === Infinity;
${new Translator(source, round).file()}
return { ${exported}, createState, takeOperations };
}`,
  );
  return `(given, realBytes) => (realBytes === 4 ? ${single} : ${double})(given, realBytes)`;
}
