export type Tone = 'good' | 'warning' | 'bad';

export function byId<Kind extends HTMLElement = HTMLElement>(id: string): Kind {
  const found = document.getElementById(id);
  if (!found) throw new Error(`The page has no element "${id}".`);
  return found as Kind;
}

/** Strings among the children become text, never markup. */
export function create<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]> = {},
  children: readonly (Node | string)[] = [],
): HTMLElementTagNameMap[Tag] {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

export function note(text: string, tone: Tone): HTMLElement {
  return create('p', { className: `note ${tone}` }, [text]);
}

export function setStatus(line: HTMLElement, text: string, tone?: Tone): void {
  line.textContent = text;
  line.className = tone ? `note ${tone}` : 'status';
}

export function showError(line: HTMLElement, error: unknown): void {
  setStatus(line, error instanceof Error ? error.message : `${error}`, 'bad');
}

export function download(name: string, type: string, content: BlobPart): void {
  const href = URL.createObjectURL(new Blob([content], { type }));
  create('a', { href, download: name }).click();
  // Some browsers read the address only once the user has chosen a place for the file.
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
