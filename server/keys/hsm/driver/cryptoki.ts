// The PKCS#11 C interface, through koffi. On the 64-bit systems that we support, each argument and each member of a
// structure is one word: a number, or the address of a buffer.
import { createRequire } from 'node:module';
import { promisify } from 'node:util';
import { FUNCTIONS, RESULTS, type FunctionName } from './constants.js';

export type Word = number | bigint | Buffer;
export type Call = (name: FunctionName, ...values: Word[]) => Promise<void>;

type NativeFunction = { async: (...values: [...bigint[], (error: unknown, result: number) => void]) => void };

/** What we use of koffi. It is optional, so the build cannot count on its types. */
interface Koffi {
  config(settings: Record<string, number>): unknown;
  load(path: string): { func(definition: string): (list: Buffer) => number };
  proto(result: string, parameters: string[]): unknown;
  address(buffer: Buffer): bigint;
  decode(address: bigint, type: unknown): unknown;
}

export const WORD = 8;

/** Vendors' libraries are written for the stack of an ordinary thread. */
const STACK_BYTES = 2 * 1024 * 1024;

export class TokenError extends Error {
  readonly result: string;

  constructor(name: string, code: number) {
    const result = RESULTS[code] ?? `0x${code.toString(16)}`;
    super(`${name} gave ${result}`);
    this.result = result;
  }
}

function binding(): Koffi {
  if (process.platform === 'win32' || !['x64', 'arm64'].includes(process.arch)) {
    throw new Error('an HSM needs a Unix system on x64 or arm64');
  }
  try {
    return createRequire(import.meta.url)('koffi') as Koffi;
  } catch {
    throw new Error('the optional package koffi is not installed; install again without --omit=optional');
  }
}

let koffi: Koffi | undefined;

/** koffi unloads a library that is garbage collected, whatever still points into it. */
const libraries: unknown[] = [];

/** Keeps a buffer from the garbage collector for as long as something holds its address. */
const pointees = new WeakMap<object, Word[]>();

function numberOf(value: Word): bigint {
  if (!Buffer.isBuffer(value)) return BigInt(value);
  return value.length === 0 ? 0n : (koffi ??= binding()).address(value);
}

/** A C structure or array. */
export function words(...values: Word[]): Buffer {
  const buffer = Buffer.alloc(values.length * WORD);
  values.forEach((value, index) => buffer.writeBigUInt64LE(numberOf(value), index * WORD));
  pointees.set(buffer, values);
  return buffer;
}

export function wordAt(buffer: Buffer, index = 0): bigint {
  return buffer.readBigUInt64LE(index * WORD);
}

/** Each call runs on a thread of the pool, and rejects with a `TokenError` unless it gives CKR_OK. */
export function loadCryptoki(path: string): Call {
  const ffi = (koffi ??= binding());
  ffi.config({ async_stack_size: STACK_BYTES });
  const list = words(0);
  const library = ffi.load(path);
  libraries.push(library);
  const code = library.func('ulong C_GetFunctionList(void *list)')(list);
  if (code !== 0) throw new TokenError('C_GetFunctionList', code);
  const loaded = new Map<FunctionName, (...values: bigint[]) => Promise<number>>();
  const running = new Set<Word[]>();

  function load(name: FunctionName, arity: number): (...values: bigint[]) => Promise<number> {
    // The list begins with the version.
    const address = ffi.decode(wordAt(list) + BigInt((FUNCTIONS[name] + 1) * WORD), 'void *') as bigint;
    const native = ffi.decode(address, ffi.proto('ulong', Array<string>(arity).fill('uint64'))) as NativeFunction;
    const call: (...values: bigint[]) => Promise<number> = promisify(native.async);
    loaded.set(name, call);
    return call;
  }

  return async (name, ...values) => {
    const call = loaded.get(name) ?? load(name, values.length);
    running.add(values);
    const result = await call(...values.map(numberOf)).finally(() => running.delete(values));
    if (result !== 0) throw new TokenError(name, Number(result));
  };
}
