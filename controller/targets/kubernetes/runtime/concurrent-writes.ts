import pLimit from 'p-limit';
const MOST_AT_ONCE = 16;

/** Works through `items` in their order, a few at a time. One failure stops no other item; all are returned. */
export async function failuresOf<T>(
  items: Iterable<T>,
  work: (item: T) => Promise<unknown>,
): Promise<unknown[]> {
  const failures: unknown[] = [];
  const limit = pLimit(MOST_AT_ONCE);
  await Promise.all(
    [...items].map((item) => limit(work, item).catch((error: unknown) => failures.push(error))),
  );
  return failures;
}
