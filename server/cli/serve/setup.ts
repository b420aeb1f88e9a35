import { dirname } from 'node:path';
import type { Core } from '../../app.js';
import type { Members } from '../../brokers/kind.js';
import { messageOf, OperatorError } from '../../platform/errors.js';
import { readTextFile } from '../../platform/files.js';
import { isObject, repeatedMember } from '../../platform/json.js';
import { declareUsers } from '../../users/declare.js';
import { declareBroker, inSetupTerms } from './setup-broker.js';

const MAX_SETUP_BYTES = 4 * 1024 * 1024;
const SHAPE = '{"attributes": [...], "brokers": [...], "users": [...]}';

function parseObject(text: string, path: string): Members {
  if (!text.startsWith('{')) {
    throw new OperatorError(`${path} ${text ? 'does not begin with "{"' : 'is empty'}. Write it as ${SHAPE}.`);
  }
  try {
    return JSON.parse(text) as Members;
  } catch (error) {
    // The parser's own message quotes the text, which may hold a password.
    const position = /position (\d+)/.exec(messageOf(error))?.[1];
    const place = position ? ` at line ${text.slice(0, Number(position)).split('\n').length}` : '';
    throw new OperatorError(`${path} is not valid JSON${place}. JSON has no comments, and no comma after a last item.`);
  }
}

async function readSetup(path: string): Promise<Record<'attributes' | 'brokers' | 'users', unknown[]>> {
  const text = await readTextFile(path, MAX_SETUP_BYTES);
  const { attributes = [], brokers = [], users = [], ...rest } = parseObject(text, path);
  const repeated = repeatedMember(text);
  if (repeated !== undefined)
    throw new OperatorError(`An object in ${path} has the member "${repeated}" twice. Keep one.`);
  const [stranger] = Object.keys(rest);
  if (stranger) throw new OperatorError(`${path} has an unknown member "${stranger}". Write it as ${SHAPE}.`);
  if (!Array.isArray(attributes) || !Array.isArray(brokers) || !Array.isArray(users)) {
    throw new OperatorError(`In ${path}, "attributes", "brokers" and "users" must be lists. Write it as ${SHAPE}.`);
  }
  return { attributes, brokers, users };
}

async function applyBroker(core: Core, broker: unknown, path: string, earlier: unknown[]): Promise<void> {
  if (!isObject(broker)) throw new OperatorError('It is not an object with "id", "name" and keys.');
  if (earlier.some((other) => isObject(other) && other.id === broker.id)) {
    throw new OperatorError('An earlier broker has the same "id". Keep one of them.');
  }
  await declareBroker(core, broker, dirname(path));
}

async function applyAttributes(core: Core, attributes: unknown[], path: string): Promise<void> {
  const { declareAttributes } = await import('../attributes/declare.js');
  await declareAttributes(core, attributes).catch((error: unknown) => {
    if (!(error instanceof OperatorError)) throw error;
    throw new OperatorError(`An attribute in ${path} is not usable. ${error.message}`);
  });
}

/** Adds the file's attributes, brokers and users, or makes the stored ones match it. What the file does not name stays. */
export async function applySetup(core: Core, path: string): Promise<void> {
  const { attributes, brokers, users } = await readSetup(path);
  if (attributes.length > 0) await applyAttributes(core, attributes, path);
  for (const [index, broker] of brokers.entries()) {
    await applyBroker(core, broker, path, brokers.slice(0, index)).catch((error: unknown) => {
      if (!(error instanceof OperatorError)) throw error;
      throw new OperatorError(`Broker ${index + 1} in ${path} is not usable. ${inSetupTerms(error.message)}`);
    });
  }
  const { ignoredColumns, nullColumns } = await declareUsers(core, users, path);
  if (ignoredColumns.length > 0) core.log.warn({ ignored: ignoredColumns }, "unknown members of the setup's users");
  if (nullColumns) core.log.warn({ members: nullColumns }, "null markers in the setup's users were read as no value");
  core.log.info({ brokers: brokers.length, users: users.length }, 'the setup is applied');
}
