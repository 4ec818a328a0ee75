import type { Connection } from '../transport/connection.js';
import { attempt, shell } from './scripts/prelude.js';

const REMOVE = `rm -f "$state/controller/$1"`;
// A dropped connection looks like the end of the input, so only the length tells a whole document.
const WRITE = `
private_folder "$state/controller"
rm -f "$state/controller/.$1~"*
draft=$(mktemp "$state/controller/.$1~XXXXXX")
trap 'rm -f "$draft"' EXIT
cat >"$draft"
[ "$(wc -c <"$draft")" -eq "$2" ] || fail 'it arrived incomplete'
flush "$draft"
mv -f "$draft" "$state/controller/$1"
flush "$state/controller"
`;

function checked(name: string): string {
  if (!/^[A-Za-z0-9][\w.-]{0,200}$/.test(name))
    throw new Error(`${JSON.stringify(name)} is not a document name`);
  return name;
}

export async function writeDocument(connection: Connection, name: string, text: string): Promise<void> {
  await attempt(
    connection,
    `write ${name}`,
    shell(WRITE, checked(name), String(Buffer.byteLength(text))),
    text,
  );
}

export async function removeDocument(connection: Connection, name: string): Promise<void> {
  await attempt(connection, `remove ${name}`, shell(REMOVE, checked(name)));
}
