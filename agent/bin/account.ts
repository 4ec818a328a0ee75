import { spawnSync } from 'node:child_process';

function getent(database: string, key: string): string[] | undefined {
  const { status, stdout } = spawnSync('getent', ['--', database, key], { encoding: 'utf8' });
  return status === 0 ? stdout.trim().split(':') : undefined;
}

/** The user that ntpd's `USER[:GROUP]` names, by name or number. The group can only be that user's own. */
export function findUser(account: string): string {
  const [user = '', group] = account.split(':');
  if (!group && !/^\d+$/.test(user)) return user;
  const [name, , , ownGroup] = getent('passwd', user) ?? [];
  if (name === undefined) throw new Error(`There is no user named ${user}`);
  if (group && group !== ownGroup && getent('group', group)?.[2] !== ownGroup)
    throw new Error(`Could not switch to group ${group} : It is not the primary group of user ${name}`);
  return name;
}
