import { ATTRIBUTES, type Attribute, type FunctionName } from './constants.js';
import { wordAt, words, type Call, type Word } from './cryptoki.js';

export type Template = Partial<Record<Attribute, boolean | number | Buffer>>;

/** Room for a signature or a modulus of the largest RSA key. */
const MAX_VALUE_BYTES = 2048;

/** A search only has to tell none, one and several apart. */
const MAX_FOUND = 8;

function bytesOf(value: boolean | number | Buffer): Buffer {
  if (typeof value === 'boolean') return Buffer.of(Number(value));
  return typeof value === 'number' ? words(value) : value;
}

/** An array of CK_ATTRIBUTE and its length, as two arguments. */
export function template(attributes: Template): [Buffer, number] {
  const members = (Object.keys(attributes) as Attribute[]).flatMap((name): Word[][] => {
    const value = attributes[name];
    return value === undefined ? [] : [[ATTRIBUTES[name], bytesOf(value), bytesOf(value).length]];
  });
  return [words(...members.flat()), members.length];
}

export function mechanism(type: number, ...parameters: Word[]): Buffer {
  const structure = words(...parameters);
  return words(type, structure, structure.length);
}

/** One PKCS#11 session, which holds one operation at a time. */
export class Session {
  constructor(
    private readonly cryptoki: Call,
    private readonly handle: bigint,
  ) {}

  call(name: FunctionName, ...values: Word[]): Promise<void> {
    return this.cryptoki(name, this.handle, ...values);
  }

  async find(attributes: Template): Promise<bigint[]> {
    const [found, count] = [words(...Array<number>(MAX_FOUND).fill(0)), words(0)];
    await this.call('C_FindObjectsInit', ...template(attributes));
    await this.call('C_FindObjects', found, MAX_FOUND, count).finally(() => this.call('C_FindObjectsFinal'));
    return Array.from({ length: Number(wordAt(count)) }, (_, index) => wordAt(found, index));
  }

  async read(object: bigint, name: Attribute): Promise<Buffer> {
    const value = Buffer.alloc(MAX_VALUE_BYTES);
    const attribute = words(ATTRIBUTES[name], value, value.length);
    await this.call('C_GetAttributeValue', object, attribute, 1);
    return value.subarray(0, Number(wordAt(attribute, 2)));
  }

  /** Finishes the operation that was begun. */
  async finish(name: 'C_Sign' | 'C_Decrypt', input: Buffer): Promise<Buffer> {
    const [output, length] = [Buffer.alloc(MAX_VALUE_BYTES), words(MAX_VALUE_BYTES)];
    await this.call(name, input, input.length, output, length);
    return output.subarray(0, Number(wordAt(length)));
  }
}

/** Lends each session to one caller at a time, in the order of asking. */
export function sessionPool(idle: Session[]): <T>(work: (session: Session) => Promise<T>) => Promise<T> {
  const waiting: ((session: Session) => void)[] = [];
  return async (work) => {
    const session = idle.pop() ?? (await new Promise<Session>((resolve) => waiting.push(resolve)));
    try {
      return await work(session);
    } finally {
      const next = waiting.shift();
      if (next) next(session);
      else idle.push(session);
    }
  };
}
