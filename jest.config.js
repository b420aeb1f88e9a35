import './test/support/forget-proxies.js';

export default {
  roots: ['test'],
  testMatch: ['**/*.test.js'],
  transform: {},
  testTimeout: 60_000,
  // Tests mostly wait for servers, so they use more workers than Jest would choose.
  maxWorkers: 3,
  // A worker grows past 500 MB, and on a busy machine freeing that alone outlasts the default half second.
  workerGracefulExitTimeout: 5000,
  globalSetup: './test/support/global-setup.js',
  globalTeardown: './test/support/global-teardown.js',
};
