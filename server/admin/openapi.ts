import { z } from 'zod';
import type { Problem } from '../platform/errors.js';
import { generalProblems } from '../platform/problems.js';
import type { Operation } from './operations.js';
import { adminProblems as problems } from './problems.js';
import * as schemas from './schemas.js';
import { rolesFrom } from './tokens.js';

export const OPENAPI_PATH = '/v1/openapi.json';
export const PROBLEM_TYPE = 'application/problem+json';

const COMPONENTS = new Map<z.ZodType, string>([
  [schemas.userInput, 'UserInput'],
  [schemas.user, 'User'],
  [schemas.invitation, 'Invitation'],
  [schemas.auditPage, 'AuditPage'],
  [schemas.problem, 'Problem'],
]);

const OF_EVERY_REQUEST = [
  problems['admin-query-invalid'],
  problems['admin-token-invalid'],
  problems['admin-role-insufficient'],
  generalProblems['database-unavailable'],
];

const OF_A_BODY = [
  problems['admin-body-malformed'],
  problems['admin-body-too-large'],
  problems['admin-body-not-json'],
  problems['admin-busy'],
];

const jsonSchemaOf = (schema: z.core.$ZodType): object => ({
  ...z.toJSONSchema(schema, { io: 'input' }),
  $schema: undefined,
});

function contentOf(schema: z.ZodType, type = 'application/json'): object {
  const name = COMPONENTS.get(schema);
  return { [type]: { schema: name ? { $ref: `#/components/schemas/${name}` } : jsonSchemaOf(schema) } };
}

function parametersOf({ path, query }: Operation): object[] {
  const inQuery = Object.entries(query.shape).map(([name, schema]: [string, z.core.$ZodType]) => ({
    name,
    in: 'query',
    schema: jsonSchemaOf(schema),
  }));
  const username = { name: 'username', in: 'path', required: true, schema: { type: 'string' } };
  return path.includes('{username}') ? [username, ...inQuery] : inQuery;
}

function responsesOf({ statuses, result, body, problems: own = [] }: Operation): object {
  const responses: Record<number, object> = {};
  for (const [status, description] of Object.entries(statuses)) {
    responses[Number(status)] = { description, content: result && contentOf(result) };
  }
  const possible: Problem[] = [...own, ...OF_EVERY_REQUEST, ...(body ? OF_A_BODY : [])];
  for (const { status } of possible) {
    const causes = possible.filter((each) => each.status === status).map(({ id, cause }) => `${id}: ${cause}`);
    responses[status] = { description: causes.join('\n\n'), content: contentOf(schemas.problem, PROBLEM_TYPE) };
  }
  return responses;
}

function describe(operation: Operation): object {
  const { id, summary, role, body } = operation;
  return {
    operationId: id,
    summary,
    description: `Roles: ${rolesFrom(role).join(', ')}.`,
    parameters: parametersOf(operation),
    requestBody: body && { required: true, content: contentOf(body) },
    responses: responsesOf(operation),
  };
}

export function openApiDocument(operations: Operation[]): object {
  const itself = { 200: { description: 'OpenAPI 3.1.', content: contentOf(z.looseObject({})) } };
  const paths: Record<string, object> = {
    [OPENAPI_PATH]: { get: { operationId: 'getOpenApi', summary: 'This document', security: [], responses: itself } },
  };
  for (const each of operations) paths[each.path] = { ...paths[each.path], [each.method]: describe(each) };
  return {
    openapi: '3.1.0',
    info: { title: 'ftn-idp admin API', version: '1' },
    security: [{ token: [] }],
    paths,
    components: {
      securitySchemes: { token: { type: 'http', scheme: 'bearer', description: 'From ftn-idp admins add.' } },
      schemas: Object.fromEntries([...COMPONENTS].map(([schema, name]) => [name, jsonSchemaOf(schema)])),
    },
  };
}
