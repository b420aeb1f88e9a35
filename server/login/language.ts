export const LANGUAGES = ['fi', 'sv', 'en'] as const;

export type Language = (typeof LANGUAGES)[number];

/** The first of the BCP 47 tags that we speak, else the fallback. */
export function chooseLanguage(tags: string | null | undefined, fallback: Language = 'fi'): Language {
  const primaries = (tags ?? '')
    .toLowerCase()
    .split(/[\s,[\]"]+/)
    .map((tag) => tag.split(/[-_]/)[0]);
  return primaries.find((primary): primary is Language => LANGUAGES.includes(primary as Language)) ?? fallback;
}
