import { parentPort, workerData } from 'node:worker_threads';
import { catalogueOf, type Order } from './catalogue.js';

const outcome = catalogueOf(workerData as Order);
parentPort?.postMessage(outcome, 'xml' in outcome ? [outcome.xml.buffer] : []);
