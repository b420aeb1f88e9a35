/** The registered query stays as it was written, but for parameters that the answer has too, such as `state`. */
export function responseUrl(redirectUri: string, fields: Record<string, string>): string {
  const url = new URL(redirectUri);
  const isReplaced = (pair: string): boolean =>
    [...new URLSearchParams(pair).keys()].some((name) => Object.hasOwn(fields, name));
  const kept = url.search
    .slice(1)
    .split('&')
    .filter((pair) => pair && !isReplaced(pair));
  url.search = [...kept, new URLSearchParams(fields).toString()].join('&');
  return url.href;
}
