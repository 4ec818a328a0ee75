import { isAbsolute, normalize } from 'node:path';

/** Where a policy is kept. */
export interface PolicyOrigin {
  url: string;
  /** A branch, a tag or a full commit id. */
  ref: string;
  /** The policy's file or folder in the repository. */
  path: string;
}

const USER_INFO = /^([a-z][a-z0-9+.-]*:\/\/)(.*)@/is;

/** Throws if a part could be taken for an option, a program or a way out. The URL is never quoted. */
export function checkOrigin({ url, ref, path }: PolicyOrigin): void {
  const scheme = /^([^/:]*):\/\//.exec(url)?.[1] ?? 'file';
  if (/^(-|$|[\w+.-]*::)|\p{Cc}/u.test(url) || !/^(https?|ssh|git|file)$/.test(scheme)) {
    throw new Error('--git takes an https, http, ssh, git or file URL, USER@HOST:PATH, or a folder');
  }
  if (/^([-+/]|$)|[\p{Cc} ~^:?*[\\]|\.\.|@\{/u.test(ref)) {
    throw new Error('--ref takes a branch, a tag or a full commit id');
  }
  checkInside('--path', path);
}

export function checkInside(option: string, path: string): void {
  if (isAbsolute(path) || normalize(path).split('/')[0] === '..') {
    throw new Error(`${option} takes a path inside the repository, from its top`);
  }
}

/** The URL without its user, password and query, any of which may be a token. */
export function publicUrl(url: string): string {
  return url.replace(USER_INFO, '$1').replace(/\?.*/s, '');
}

/** `text` without the credentials of `url`, which git and servers repeat in whole or in part. */
export function redact(text: string, url: string): string {
  const userInfo = USER_INFO.exec(url)?.[2] ?? '';
  const isAccount = url.startsWith('ssh:') && !userInfo.includes(':');
  const parts = [
    ...(isAccount ? [] : [userInfo, ...userInfo.split(/[:@/]/)]),
    /\?(.*)/s.exec(url)?.[1] ?? '',
  ];
  const secrets = parts.flatMap((part) => [part, decoded(part)]).filter((part) => part.length > 3);
  return secrets
    .toSorted((a, b) => b.length - a.length)
    .reduce((rest, secret) => rest.replaceAll(secret, '***'), text.replace(/:\/\/[^\s/]*@/g, '://'));
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
