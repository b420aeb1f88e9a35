export interface IdentifyFlags {
  user?: string;
  ask?: boolean;
  app?: boolean;
  company?: number;
  scope: string;
  level?: string;
  serviceName: string;
  scenario?: string;
  issuer?: string;
  broker?: string;
  keys?: string;
  redirectUri?: string;
  json?: boolean;
}
