// One file, because its cases share two servers and a browser, which are slow to start.
import './activation.cases.js';
import './passkey.cases.js';
import './app/simulated.cases.js';
