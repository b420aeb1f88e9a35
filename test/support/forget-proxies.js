// No test, and nothing that one starts, inherits a proxy. Only npm keeps it, to install the package.
const NPM_NAMES = { http_proxy: 'proxy', https_proxy: 'https_proxy', no_proxy: 'noproxy' };

for (const name of Object.keys(process.env).filter((each) => /^(https?|all|no)_proxy$/i.test(each))) {
  const npmName = NPM_NAMES[name.toLowerCase()];
  if (npmName) process.env[`npm_config_${npmName}`] ??= process.env[name];
  delete process.env[name];
}
