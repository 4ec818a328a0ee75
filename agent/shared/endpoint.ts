/** The address that stands for all of a machine's addresses in one family. */
export const ANY_ADDRESS: Record<Family, string> = { 4: '0.0.0.0', 6: '::' };

export function familyOf(address: string): Family {
  return address.includes(':') ? 6 : 4;
}

export function isMulticast(address: string): boolean {
  return /^(22[4-9]|23\d)\.|^ff\w\w:/.test(address);
}

export function formatEndpoint({ address, port }: Endpoint): string {
  return familyOf(address) === 6 ? `[${address}]:${port}` : `${address}:${port}`;
}

/** Whether a socket bound to `bound` receives what is sent to `target`. */
export function covers(bound: Endpoint, target: Endpoint): boolean {
  return (
    bound.port === target.port &&
    (bound.address === target.address || bound.address === ANY_ADDRESS[familyOf(target.address)])
  );
}

export type Family = 4 | 6;

export interface Endpoint {
  /** An IP address in canonical text form. */
  address: string;
  port: number;
}
