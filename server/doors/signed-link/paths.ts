export const LINK_PATHS = { request: '/signed-link' } as const;

export function linkEndpoint(baseUrl: string, brokerId: string): string {
  return `${baseUrl}${LINK_PATHS.request}/${encodeURIComponent(brokerId)}`;
}
