import { highestVersion } from './manifest.js';

const MACHINES = new Map([
  [21, 'ppc64'],
  [22, 's390x'],
  [62, 'x64'],
  [183, 'arm64'],
]);
const VERSION_NEEDS = 0x6f_ff_ff_fe;

export interface BinaryNeeds {
  arch: string;
  glibc: string;
  glibcxx: string;
}

/** What a 64-bit little-endian ELF file asks of a host. */
export function needsOf(binary: Buffer, name: string): BinaryNeeds {
  if (binary.toString('latin1', 0, 6) !== '\u007FELF\u0002\u0001')
    throw new Error(`${name} is not a program for 64-bit Linux`);
  const symbols = neededVersionNames(binary);
  const least = (prefix: string): string =>
    highestVersion(
      [...symbols.matchAll(new RegExp(`\0${prefix}_([\\d.]+)(?=\0)`, 'g'))].map((m) => m[1] ?? ''),
    ) ?? '0';
  const machine = binary.readUInt16LE(18);
  return { arch: MACHINES.get(machine) ?? `elf${machine}`, glibc: least('GLIBC'), glibcxx: least('GLIBCXX') };
}

/** The string table that the section of needed versions refers to. */
function neededVersionNames(binary: Buffer): string {
  const section = (index: number): Buffer =>
    binary.subarray(Number(binary.readBigUInt64LE(40)) + index * binary.readUInt16LE(58));
  for (let index = 0; index < binary.readUInt16LE(60); index++) {
    if (section(index).readUInt32LE(4) !== VERSION_NEEDS) continue;
    const strings = section(section(index).readUInt32LE(40));
    const start = Number(strings.readBigUInt64LE(24));
    return binary.toString('latin1', start, start + Number(strings.readBigUInt64LE(32)));
  }
  return '';
}
