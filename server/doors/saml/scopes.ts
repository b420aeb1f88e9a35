// The domains that we speak for, as each federation's services look for them in our metadata.
import { scopesIn, type Definition } from '../../attributes/definition.js';
import { NS, URI_NAME_FORMAT } from './names.js';
import { element, type Markup } from './xml-writing.js';

const SHIBBOLETH = 'urn:mace:shibboleth:metadata:1.0';
const VIRTU_HOME = {
  Name: 'urn:oid:1.3.6.1.4.1.31350.1.5',
  NameFormat: URI_NAME_FORMAT,
  FriendlyName: 'virtuHomeOrganization',
};

/** The first child of the `IDPSSODescriptor`. */
export function hakaScopes(definitions: readonly Definition[]): Markup | false {
  const scopes = scopesIn(definitions, 'haka').map((scope) => element('shibmd:Scope', { regexp: 'false' }, scope));
  return scopes.length > 0 && element('md:Extensions', { 'xmlns:shibmd': SHIBBOLETH }, ...scopes);
}

/** Its last child. */
export function virtuScopes(definitions: readonly Definition[]): Markup | false {
  const values = scopesIn(definitions, 'virtu').map((scope) => element('saml:AttributeValue', {}, scope));
  return values.length > 0 && element('saml:Attribute', { 'xmlns:saml': NS.assertion, ...VIRTU_HOME }, ...values);
}
