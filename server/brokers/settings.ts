import { ATTRIBUTE_NAMES, NAME_AND_BIRTH, PERSON_IDENTIFIERS } from '../ftn/attributes.js';
import { offeredLevels, TEST_LEVELS } from '../ftn/levels.js';
import type { Mode } from '../platform/config.js';
import { OperatorError } from '../platform/errors.js';
import { namesInScope } from './allowance.js';
import type { BrokerSettings, CommonSettings } from './broker.js';
import type { BrokerKind, Trust } from './kind.js';
import type { BrokerOptions } from './options.js';
import type { Site } from './redirect-uris.js';

function commonSettings(options: BrokerOptions, mode: Mode): CommonSettings {
  const { name, purpose = 'identification', defaultAcr, defaultScope, requireSpname = false, autoLogin } = options;
  if (mode === 'production' && options.grantedLevels?.length) {
    throw new OperatorError(
      'Levels are granted in test mode only: production offers loa2 to all. Leave out --grant-level.',
    );
  }
  if (mode === 'production' && autoLogin) {
    throw new OperatorError('Automatic login exists in test mode only. Leave out --auto-login.');
  }
  const grantedLevels = (options.grantedLevels ?? []).filter((level) => !TEST_LEVELS.includes(level));
  const offered = offeredLevels(mode, grantedLevels);
  if (defaultAcr && !offered.includes(defaultAcr)) {
    const grant = mode === 'test' ? ', or grant it with --grant-level' : '';
    throw new OperatorError(
      `--default-acr ${defaultAcr} is not offered to this broker. Use ${offered.join(' or ')}${grant}.`,
    );
  }
  const allowedAttributes: string[] =
    options.allowedAttributes ?? (mode === 'test' ? ATTRIBUTE_NAMES : [...NAME_AND_BIRTH, ...PERSON_IDENTIFIERS]);
  const withheld = namesInScope(defaultScope).filter((one) => !allowedAttributes.includes(one));
  if (withheld.length > 0) {
    throw new OperatorError(
      `--default-scope asks for ${withheld.join(', ')}, which the broker is not allowed. Change it or --allow-attribute.`,
    );
  }
  return { name, purpose, defaultAcr, defaultScope, requireSpname, grantedLevels, allowedAttributes, autoLogin };
}

/** Throws when the options and the broker's keys do not make a working broker together. */
export function settingsOf(kind: BrokerKind, options: BrokerOptions, trust: Trust, site: Site): BrokerSettings {
  return kind.settingsOf(commonSettings(options, site.mode), options, trust, site);
}
