import type { Problem } from '../types.js';

/** The user's names for a signal's channels, or `u1`, `u2` and so on. */
export function channelNames(
  signal: keyof NonNullable<Problem['names']>,
  channels: number,
  names: Problem['names'],
): string[] {
  return Array.from({ length: channels }, (_, index) => names?.[signal]?.[index] || `${signal}${index + 1}`);
}
