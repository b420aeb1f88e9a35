export const TUPAS_PATHS = { request: '/tupas' } as const;
