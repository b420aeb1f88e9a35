export interface Deadline {
  signal: AbortSignal;
  allowedMs: number;
  /** Sets the time allowed beyond the first. */
  extendBy(ms: number): void;
  cancel(): void;
}

/** Like `AbortSignal.timeout`, for work that earns more time as it proceeds. */
export function growingDeadline(firstMs: number): Deadline {
  const controller = new AbortController();
  let waitedMs = firstMs;
  let timer = setTimeout(expire, firstMs);
  const deadline: Deadline = {
    signal: controller.signal,
    allowedMs: firstMs,
    extendBy: (ms) => void (deadline.allowedMs = firstMs + ms),
    cancel: () => clearTimeout(timer),
  };
  function expire(): void {
    if (waitedMs >= deadline.allowedMs) return controller.abort();
    timer = setTimeout(expire, deadline.allowedMs - waitedMs);
    waitedMs = deadline.allowedMs;
  }
  return deadline;
}
