import { randomUUID } from 'node:crypto';
import { Option, type Command } from 'commander';
import { TEST_CODE, TEST_PASSWORD } from '../../../seeds/identities.js';
import { generateProfiles, MAX_GENERATED, storeGenerated } from '../../users/generate.js';
import { attributesJson } from '../../users/shown.js';
import type { Profile } from '../../users/user.js';
import { operator } from '../operator.js';
import { print, printNote, table } from '../output.js';
import { wholeNumber } from '../parsers.js';
import { withCore } from '../run.js';
import { formatCount, printJsonArray, showProgress, TABLE_ROWS } from './output.js';

interface GenerateFlags {
  json?: boolean;
  csv?: boolean;
  seed?: string;
  dryRun?: boolean;
}

const GENERATED_COLUMNS: Record<string, (profile: Profile) => string | undefined> = {
  username: ({ username }) => username,
  password: () => TEST_PASSWORD,
  code: () => TEST_CODE,
  hetu: ({ person }) => person.HETU,
  family_name: ({ person }) => person.FamilyName,
  first_names: ({ person }) => person.FirstNames,
};

async function printGenerated(count: number, seed: string, flags: GenerateFlags): Promise<void> {
  if (flags.json) {
    const factors = { password: TEST_PASSWORD, code: TEST_CODE };
    await printJsonArray(generateProfiles(count, seed), ({ username, person }) => ({
      username,
      ...factors,
      ...attributesJson(person),
    }));
  } else if (flags.csv) {
    await print(`${Object.keys(GENERATED_COLUMNS).join(',')}\n`);
    for (const profile of generateProfiles(count, seed)) {
      // Generated values hold nothing that needs quotes.
      const cells = Object.values(GENERATED_COLUMNS).map((cell) => cell(profile));
      if (!(await print(`${cells.join(',')}\n`))) return;
    }
  } else {
    await print(`${table([...generateProfiles(Math.min(count, TABLE_ROWS), seed)], GENERATED_COLUMNS, '')}\n`);
    if (count > TABLE_ROWS) printNote(`These are the first ${formatCount(TABLE_ROWS)}; --csv and --json print all.`);
  }
}

async function runGenerate(count: number, flags: GenerateFlags): Promise<void> {
  const seed = flags.seed ?? randomUUID().slice(0, 8);
  const options = { count, seed, actor: operator(), progress: showProgress() };
  const added = flags.dryRun ? undefined : await withCore((core) => storeGenerated(core, options));
  await printGenerated(count, seed, flags);
  const outcome = added === undefined ? 'Stored nothing' : `Added ${formatCount(added)} of ${formatCount(count)} users`;
  const others = added !== undefined && added < count ? '; the others existed already' : '';
  printNote(`${outcome}${others}. The same ones come with: --seed ${seed}`);
}

export function addGenerateCommand(users: Command): void {
  users
    .command('generate')
    .description(`add artificial users with the password ${TEST_PASSWORD} and the code ${TEST_CODE} (test mode)`)
    .argument('<count>', 'how many', wholeNumber(MAX_GENERATED))
    .option('--seed <text>', 'the same seed gives the same users')
    .option('--dry-run', 'print the users, but store nothing')
    .addOption(new Option('--csv', 'print them as a file for "users import"').conflicts('json'))
    .option('--json', 'print them as JSON')
    .action(runGenerate);
}
