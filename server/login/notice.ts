import type { Actor } from '../audit/event.js';
import type { Recorder } from '../audit/recorder.js';
import type { Router } from '../platform/http/context.js';
import { PATHS } from '../platform/paths.js';
import type { Platform } from '../platform/platform.js';
import { readSetting, writeSetting } from '../platform/settings.js';
import type { Queryable } from '../platform/database.js';
import { LANGUAGES, type Language } from './language.js';

/** A maintenance notice. It disappears by itself at `until` (ISO 8601), if that is given. */
export type Notice = Record<Language, string> & { until?: string };

export interface NoticeBoard {
  current(): Notice | undefined;
}

const SETTING = 'notice';

export function readNotice(db: Queryable): Promise<Notice | undefined> {
  return readSetting<Notice>(db, SETTING);
}

/** `undefined` clears the notice. */
export async function writeNotice(
  { db, audit }: Pick<Platform, 'db'> & { audit: Recorder },
  notice: Notice | undefined,
  actor: Actor,
): Promise<void> {
  await db.transaction(async (tx) => {
    await writeSetting(tx, SETTING, notice);
    await tx.query(audit.record({ type: notice ? 'notice.set' : 'notice.cleared', actor }));
  });
}

export async function openNoticeBoard({
  db,
  changes,
  clock,
}: Pick<Platform, 'db' | 'changes' | 'clock'>): Promise<NoticeBoard> {
  let notice: Notice | undefined;
  await changes.follow('settings', async () => {
    notice = await readNotice(db);
  });
  return { current: () => (notice?.until && new Date(notice.until) <= clock() ? undefined : notice) };
}

/** Finnish, Swedish and English with `|` between, as brokers already read Telia's; or one of them by `?lang=`. */
export function addNoticeRoute(router: Router, notices: NoticeBoard): void {
  router.get(PATHS.notice, (ctx) => {
    const notice = notices.current();
    const asked = LANGUAGES.filter((language) => language === ctx.query.lang);
    ctx.type = 'text/plain';
    ctx.body = notice ? (asked.length > 0 ? asked : LANGUAGES).map((language) => notice[language]).join('|') : '';
  });
}
