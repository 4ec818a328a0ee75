/** An error like a system call's, with the errno name in `code`. */
export function failure(code: string, message: string): Error {
  return Object.assign(new Error(message), { code });
}
