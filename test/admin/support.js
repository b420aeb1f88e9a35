/** A caller of the admin API. It gives `{ status, headers, text, body }`. A body that is no text goes as JSON. */
export function adminClient(origin, token, send = fetch) {
  return async (method, path, body, headers = {}) => {
    const isRaw = body === undefined || typeof body === 'string' || Buffer.isBuffer(body);
    const response = await send(origin + path, {
      method,
      body: isRaw ? body : JSON.stringify(body),
      headers: { ...(token && { authorization: `Bearer ${token}` }), 'content-type': 'application/json', ...headers },
    });
    const text = await response.text();
    return { status: response.status, headers: response.headers, text, body: text ? JSON.parse(text) : undefined };
  };
}

export function expectProblem({ status, headers, body }, expectedStatus, code) {
  expect([status, headers.get('content-type')]).toEqual([expectedStatus, 'application/problem+json']);
  expect(body).toMatchObject({ status, code, type: expect.stringMatching(`/errors#${code}$`) });
  expect([typeof body.title, typeof body.detail, body.traceId]).toEqual([
    'string',
    'string',
    headers.get('x-trace-id'),
  ]);
}
