import { availableParallelism, cpus } from 'node:os';
import { Command, InvalidArgumentError, Option } from 'commander';
import { DEFAULT_HASH_COST } from '../server/platform/config/variables.js';
import { hashPassword } from '../server/users/passwords.js';
import { aggregates } from './aggregate.js';
import { auditTrail } from './audit.js';
import { makeBrokerKeys, PASSWORD } from './population.js';
import { compare, scale, soak } from './runs.js';
import type { Cleanups } from './system.js';
import { variants, VARIANTS } from './variants/run.js';

function positive(text: string): number {
  if (!/^[1-9]\d{0,2}$/.test(text)) throw new InvalidArgumentError('Give a whole number from 1 to 999.');
  return Number(text);
}

const options = new Command('npm run bench --')
  .description('Measures whole identifications against stock oidc-provider and the cryptographic floor. Needs Linux.')
  .addOption(new Option('--scale', 'compare a million users and 500 brokers with a tenth of each').conflicts('soak'))
  .option('--soak', 'watch memory through ten minutes of saturation')
  .addOption(new Option('--audit', 'measure the audit commands on a large trail').conflicts(['scale', 'soak']))
  .option(
    '--millions <counts>',
    'the sizes of that trail, in records',
    (text) => text.split(',').map(positive),
    [1, 10],
  )
  .option('--seal-size <records>', 'how many of its records each seal covers', positive, 50)
  .addOption(
    new Option('--variants [names...]', 'compare other protocols, means and set-ups with their floors, in 5 turns')
      .choices(Object.keys(VARIANTS))
      .conflicts(['scale', 'soak', 'audit'])
      .implies({ rounds: 5 }),
  )
  .addOption(
    new Option('--aggregate', "measure the reading of a federation's metadata; needs xmlsec1").conflicts([
      'scale',
      'soak',
      'audit',
      'variants',
    ]),
  )
  .option('--keycloak-hash', "use Keycloak's argon2id parameters: 7 MiB, t=5, p=1")
  .option('--rounds <count>', 'turns for each system', positive, 10)
  .option('--seconds <count>', 'the length of a turn', positive, 3)
  .parse()
  .opts<{
    scale?: true;
    soak?: true;
    audit?: true;
    millions: number[];
    sealSize: number;
    variants?: true | string[];
    aggregate?: true;
    keycloakHash?: true;
    rounds: number;
    seconds: number;
  }>();

const cleanups: Cleanups = [];
let cleaning = Promise.resolve();
/** A run that a signal's cleaning makes fail must wait for that cleaning, or it leaves Postgres and its data behind. */
function cleanUp(): Promise<void> {
  cleaning = cleaning.then(async () => {
    for (const undo of cleanups.splice(0).reverse()) await undo();
  });
  return cleaning;
}
for (const signal of ['SIGINT', 'SIGTERM'])
  process.on(signal, () => void (cleanups.length > 0 && cleanUp().finally(() => process.exit(130))));

const cost = options.keycloakHash ? { memoryKiB: 7168, iterations: 5 } : DEFAULT_HASH_COST;
console.log(
  `${availableParallelism()} cores of ${cpus()[0]?.model}, shared by server, Postgres and load; Node.js ${process.version}`,
);

async function identifications(): Promise<void> {
  console.log(
    `argon2id with ${cost.memoryKiB / 1024} MiB, t=${cost.iterations}, p=1; RS256, RSA-OAEP, A128GCM; RSA 2048`,
  );
  // A one-time code works once in 30 seconds, so there must be more users than logins in that time.
  const population = {
    users: 20_000,
    brokers: 10,
    keys: await makeBrokerKeys(),
    cost,
    passwordHash: await hashPassword(PASSWORD, cost),
  };
  const run = options.scale ? scale : options.soak ? soak : compare;
  const plan = { population, rounds: options.rounds, seconds: options.seconds, cleanups };
  await (options.variants ? variants(plan, options.variants === true ? undefined : options.variants) : run(plan));
}

try {
  if (options.audit) await auditTrail(options, cleanups);
  else if (options.aggregate) await aggregates(cleanups);
  else await identifications();
} finally {
  await cleanUp();
}
