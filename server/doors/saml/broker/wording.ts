/** Quotes the file's own text so that it cannot steer a terminal. */
export const quoted = (text: string): string => `"${text.slice(0, 200).replace(/\p{C}+/gu, ' ')}"`;
