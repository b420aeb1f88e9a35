// Preloaded into a server, to tell in a header how many database round trips each response took.
const { AsyncLocalStorage } = require('node:async_hooks');
const { Server } = require('node:http');
const { Client, Pool } = require('pg');

const HEADER = 'x-test-statements';
const responses = new AsyncLocalStorage();
const borrowers = new WeakMap();
const [{ emit }, { connect }, { query }] = [Server.prototype, Pool.prototype, Client.prototype];

Server.prototype.emit = function (name, ...args) {
  if (name !== 'request') return emit.call(this, name, ...args);
  return responses.run(args[1].setHeader(HEADER, 0), () => emit.call(this, name, ...args));
};

Pool.prototype.connect = async function () {
  const response = responses.getStore();
  const client = await connect.call(this);
  borrowers.set(client, response);
  return client;
};

Client.prototype.query = function (...args) {
  const response = borrowers.get(this);
  if (response && !response.headersSent) response.setHeader(HEADER, response.getHeader(HEADER) + 1);
  return query.apply(this, args);
};
