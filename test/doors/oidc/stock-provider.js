// oidc-provider with its own authorization endpoint, as a process: it rejects valid keys inside Jest's sandbox.
import { Provider } from 'oidc-provider';

const { issuer, clients } = JSON.parse(process.argv[2]);
const provider = new Provider(issuer, {
  clients,
  features: {
    requestObjects: { enabled: true },
    claimsParameter: { enabled: true },
    resourceIndicators: { enabled: false },
  },
  routes: { authorization: '/authorize' },
  renderError: () => undefined,
});
const server = provider.listen(0, '127.0.0.1', () => process.send(server.address().port));
process.on('disconnect', () => process.exit());
