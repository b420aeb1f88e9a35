/** Characters that would be invisible on a page, or would reorder it. */
const HIDDEN = /[^\P{Cc}\n\t]|[\p{Cs}\p{Bidi_Control}]/gu;

/** A value as text for a page: a string as it is, and anything else as JSON. */
export function displayText(value: unknown): string {
  if (value === undefined) return '(absent)';
  const text = typeof value === 'string' ? value.replaceAll('\r\n', '\n') || '(empty)' : JSON.stringify(value, null, 2);
  return text.replace(HIDDEN, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
}
