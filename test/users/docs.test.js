import { readFileSync } from 'node:fs';
import { TEST_IDENTITIES } from '../../dist/seeds/identities.js';
import { draftOf } from '../../dist/server/users/import/check.js';
import { columnOf } from '../../dist/server/users/import/columns.js';
import { sourceOf } from '../../dist/server/users/import/file.js';

const [usersPage, page] = ['test-identities', 'import'].map((name) =>
  readFileSync(new URL(`../../docs/${name}.md`, import.meta.url), 'utf8'),
);

test.each([
  ['csv', ['00123456', 'aino']],
  ['json', ['maija']],
])("the manual's %s example is read without a fault or an unknown column", async (format, usernames) => {
  const source = sourceOf(Buffer.from(page.split(`\`\`\`${format}\n`)[1].split('```')[0]), format);
  const read = [];
  for await (const row of source.rows()) read.push(draftOf({ config: { mode: 'test' }, clock: () => new Date() }, row));
  expect(read.map(({ draft }) => draft?.username)).toEqual(usernames);
  expect([...source.ignored]).toEqual([]);
});

test('the manual lists every test identity', () => {
  for (const { username, person } of TEST_IDENTITIES) {
    expect(usersPage).toMatch(
      new RegExp(`\`${username}\` +\\| ${person.HETU ?? person.SATU ?? person.PersonIdentifier}`),
    );
  }
});

test('every heading in the manual is one that the import knows', () => {
  const rows = page.split('## Columns')[1].match(/^\| `.*/gm);
  const headings = rows.flatMap((row) =>
    row
      .split('|')
      .slice(1, 3)
      .join(',')
      .split(/,| or /),
  );
  expect(
    headings.filter((heading) => /\w/.test(heading) && !heading.includes('and so on') && !columnOf(heading)),
  ).toEqual([]);
});
