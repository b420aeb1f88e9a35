import { hash, randomBytes } from 'node:crypto';

/** 256 random bits, safe in URLs and cookies. */
export function randomToken(): string {
  return randomBytes(32).toString('base64url');
}

/** What is stored in place of a random token, so that the database holds nothing usable. */
export function digest(token: string): Buffer {
  return hash('sha256', token, 'buffer');
}
