// What the page's script sends: a credential in WebAuthn's JSON form.
import { z } from 'zod';

/** WebAuthn's 1,023 bytes. */
const MAX_ID_CHARACTERS = 1364;

const bytes = z.string().regex(/^[\w-]+$/);
const credentialId = bytes.max(MAX_ID_CHARACTERS);

const assertion = z.object({
  id: credentialId,
  response: z.object({ clientDataJSON: bytes, authenticatorData: bytes, signature: bytes, userHandle: bytes }),
});

const registration = z.object({
  id: credentialId,
  response: z.object({ clientDataJSON: bytes, attestationObject: bytes }),
  clientExtensionResults: z.object({ credProps: z.object({ rk: z.boolean().optional() }).optional() }).optional(),
});

/** No page of ours can be framed. */
const clientData = z.object({ challenge: bytes, crossOrigin: z.literal(false).optional() });

export type Assertion = z.infer<typeof assertion> & { challenge: string };
export type Registration = z.infer<typeof registration> & { challenge: string };

function read<Answer extends { response: { clientDataJSON: string } }>(
  schema: z.ZodType<Answer>,
  form: URLSearchParams,
): (Answer & { challenge: string }) | undefined {
  try {
    const answer = schema.parse(JSON.parse(form.get('credential') ?? ''));
    const signed = Buffer.from(answer.response.clientDataJSON, 'base64url').toString();
    return Object.assign(answer, { challenge: clientData.parse(JSON.parse(signed)).challenge });
  } catch {
    return undefined;
  }
}

export const readAssertion = (form: URLSearchParams): Assertion | undefined => read(assertion, form);
export const readRegistration = (form: URLSearchParams): Registration | undefined => read(registration, form);
