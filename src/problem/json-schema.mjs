import { mkdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { toJsonSchema } from '@valibot/to-json-schema';
import { build } from 'esbuild';

/** The JSON Schema of problem files, as text. `scratch` is a folder for the compiled validation schema. */
export async function problemJsonSchema(scratch) {
  mkdirSync(scratch, { recursive: true });
  const outfile = resolve(join(scratch, 'file-schema.mjs'));
  await build({
    entryPoints: ['src/problem/file-schema.ts'],
    absWorkingDir: process.cwd(),
    outfile,
    bundle: true,
    format: 'esm',
  });
  const { problemFileSchema } = await import(pathToFileURL(outfile).href);
  const { $schema, ...schema } = toJsonSchema(problemFileSchema, { target: 'draft-07' });
  return `${JSON.stringify({ $schema, title: 'webdeepc problem', ...schema }, null, 2)}\n`;
}
