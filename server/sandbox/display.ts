/** Characters that would be invisible on a page, or would reorder it. */
const HIDDEN = /[^\P{Cc}\n\t]|[\p{Cs}\p{Bidi_Control}]/gu;

function plainText(value: unknown): string {
  if (value === undefined) return '(absent)';
  if (typeof value !== 'string') return JSON.stringify(value, null, 2);
  // Quotes show an empty text, and the stray space that so often is the whole fault.
  return value && value === value.trim() ? value.replaceAll('\r\n', '\n') : JSON.stringify(value);
}

/** A value as text for a page: a string as it is, and anything else as JSON. */
export function displayText(value: unknown): string {
  return plainText(value).replace(HIDDEN, (one) => `\\u${one.charCodeAt(0).toString(16).padStart(4, '0')}`);
}
