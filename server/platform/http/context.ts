import type KoaRouter from '@koa/router';
import type { Next, ParameterizedContext } from 'koa';
import type { Refusal } from '../errors.js';

export interface RequestState {
  traceId: string;
  /** The sender's network address, behind any trusted proxies. For the audit trail, and never logged. */
  address?: string;
  /** Set once the request is known to come from, or belong to, a registered broker. */
  brokerId?: string;
  /** Why the request was refused, however the refusal was then sent. */
  refusal?: Refusal;
  /** The broker's message as far as it could be decoded. Never logged; test mode shows it by trace ID. */
  decoded?: Record<string, unknown>;
  /** The new value that the response gives to a login's changing cookie. */
  mark?: string;
  /** Language tags for an error page, most preferred first. */
  locales?: string;
}

export type Context = ParameterizedContext<RequestState>;
export type Middleware = (ctx: Context, next: Next) => Promise<unknown>;
export type Router = KoaRouter<RequestState>;
