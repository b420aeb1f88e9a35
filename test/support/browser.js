import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { chromium } from 'playwright-core';
import { describeWith, findProgram } from './programs.js';

const CHROMIUM = process.env.CHROMIUM ?? 'chromium';
const AXE = readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8');

export const describeInBrowser = (title, body) => describeWith([CHROMIUM], title, body);

/** A browser that can reach loopback and nothing else. Playwright turns the back/forward cache off unless asked. */
export function launchBrowser({ backForwardCache = false } = {}) {
  const offline = ['--disable-background-networking', '--disable-component-update', '--disable-sync', '--disable-quic'];
  const loopbackOnly = '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1';
  return chromium.launch({
    executablePath: findProgram(CHROMIUM),
    args: [...offline, loopbackOnly, '--disable-gpu'],
    ignoreDefaultArgs: backForwardCache ? ['--disable-back-forward-cache'] : [],
  });
}

/** What axe finds against WCAG 2.2 AA and its own best practices, and whether the page scrolls sideways. */
export async function accessibilityFaults(page) {
  await page.evaluate(AXE);
  return page.evaluate(async () => {
    const { axe, document } = globalThis;
    const tags = ['wcag2a', 'wcag2aa', 'wcag21a', 'wcag21aa', 'wcag22aa', 'best-practice'];
    const { violations } = await axe.run({ runOnly: tags, preload: false });
    const faults = violations.map(({ id, nodes }) => `${id}: ${nodes.map((node) => node.html).join(' ')}`);
    const { scrollWidth, clientWidth } = document.documentElement;
    return scrollWidth > clientWidth ? [...faults, 'the page scrolls sideways'] : faults;
  });
}
