import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { extname } from 'node:path';
import type { Config } from '../platform/config.js';
import { readOperatorFile } from '../platform/files.js';

export const VIEWS = new URL('../../../views/', import.meta.url);

const MAX_LOGO_BYTES = 256 * 1024;

export interface Asset {
  /** Under the issuer. */
  path: string;
  /** Changes with the content, so that browsers may keep it for good. */
  url: string;
  body: Buffer;
}

function createAsset({ baseUrl }: Config, name: string, content: string | Buffer): Asset {
  const version = createHash('sha256').update(content).digest('hex').slice(0, 10);
  return { path: `/assets/${name}`, url: `${baseUrl}/assets/${name}?v=${version}`, body: Buffer.from(content) };
}

/** Black or white, whichever contrasts more. By WCAG's formula one of them always reaches 4.5 to 1. */
function inkOn(color: string): string {
  const [red = 0, green = 0, blue = 0] = [...Buffer.from(color.slice(1), 'hex')]
    .map((byte) => byte / 255)
    .map((value) => (value <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4));
  return 0.2126 * red + 0.7152 * green + 0.0722 * blue > 0.179 ? '#000' : '#fff';
}

export async function loadBranding(config: Config): Promise<{ stylesheet: Asset; logo: Asset }> {
  const { color, logoFile } = config.bank;
  const view = (name: string): string => readFileSync(new URL(name, VIEWS), 'utf8');
  const variables = `:root { --brand: ${color}; --on-brand: ${inkOn(color)}; }\n`;
  const sandboxStyle = config.mode === 'test' ? view('sandbox/style.css') : '';
  return {
    stylesheet: createAsset(config, 'style.css', variables + view('style.css') + sandboxStyle),
    logo: logoFile
      ? createAsset(config, `logo${extname(logoFile).toLowerCase()}`, await readOperatorFile(logoFile, MAX_LOGO_BYTES))
      : createAsset(config, 'logo.svg', view('logo.svg').replace('BRAND', color).replace('INK', inkOn(color))),
  };
}
