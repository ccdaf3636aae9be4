/** Stands for a line that was dropped. */
export const TOO_LONG = Symbol('too long');

/** The lines of a text, the last with or without its end. Memory stays bounded, however long a line is. */
export async function* linesOf(text: AsyncIterable<string>, longest: number): AsyncGenerator<string | typeof TOO_LONG> {
  let begun = '';
  let length = 0;
  for await (const chunk of text) {
    const pieces = chunk.split('\n');
    for (const [index, piece] of pieces.entries()) {
      length += piece.length;
      begun = length > longest ? '' : begun + piece;
      if (index === pieces.length - 1) break;
      // Some shells begin a text with a byte order mark.
      yield length > longest ? TOO_LONG : begun.replace(/^\uFEFF/, '');
      begun = '';
      length = 0;
    }
  }
  if (length > 0) yield length > longest ? TOO_LONG : begun.replace(/^\uFEFF/, '');
}
