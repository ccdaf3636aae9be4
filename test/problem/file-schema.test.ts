import { toJsonSchema } from '@valibot/to-json-schema';
import * as v from 'valibot';
import { expect, test } from 'vitest';
import { checkProblemFile, problemFileSchema } from '../../src/problem/file-schema.js';
import { generateProblem } from '../sweep/generate.js';
import { refusal } from './examples.js';

test.each([
  [{ u: 'u.npy', x: [[1], [2]] }, /^accepted/],
  [[{ file: 'a.mat', variable: 'log', time: 1, u: ['Heater 1'], y: [4, 5] }], /^accepted/],
  [{ file: 'a.csv', u: [0], y: [1] }, /^invalid_value: data\.u must be an array of columns.*from 1, but it holds 0/],
  [{ file: 'a.csv', u: 'Heater', y: [1] }, /^invalid_value: data\.u must be an array of columns/],
  [{ file: 'a.csv', u: [], y: [1] }, /^invalid_value: data\.u .*an empty array/],
  [{ file: 'a.csv', u: [1] }, /^missing_key: data needs x/],
  [{ filename: 'a.csv', u: [1], y: [2] }, /^unknown_key: .*Did you mean "file"/],
  [[{ u: 'u.npy', x: 3 }], /^invalid_value: data\[0\]\.x must be a file's path or an array/],
])('an experiment in a file: %j', async (data, expected) => {
  expect(await refusal(() => checkProblemFile({ $schema: 'schema.json', data, horizon: 3 }))).toMatch(expected);
});

test('the parts that validation reads by hand are described rightly for editors', () => {
  for (let seed = 0; seed < 40; seed++)
    expect(v.safeParse(problemFileSchema, generateProblem(seed)).issues).toBeUndefined();
  expect(v.is(problemFileSchema, { ...generateProblem(0), reference: { u: [null] } })).toBe(false);
});

test('the JSON Schema describes every key and allows no others', () => {
  const objects = [];
  JSON.stringify(toJsonSchema(problemFileSchema), (_, node) => {
    // The keys of `where` are the user's columns.
    if (node?.type === 'object' && !node.propertyNames) objects.push(node);
    return node;
  });
  expect(objects[0].required).toEqual(['data', 'horizon']);
  for (const { additionalProperties, properties } of objects) {
    expect(additionalProperties).toBe(false);
    for (const [key, property] of Object.entries(properties))
      expect(JSON.stringify(property), key).toContain('"description"');
  }
});
