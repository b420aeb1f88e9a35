// Preloaded into a process, to put its clock TEST_CLOCK_SHIFT_MS ahead of the machine's.
const shift = Number(process.env.TEST_CLOCK_SHIFT_MS);
const now = Date.now;

globalThis.Date = new Proxy(Date, {
  construct: (target, args, newTarget) => Reflect.construct(target, args.length ? args : [now() + shift], newTarget),
});
Date.now = () => now() + shift;
