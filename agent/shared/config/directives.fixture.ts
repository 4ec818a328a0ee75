import fc from 'fast-check';
import type { Directive, Value } from './model/directive.js';
import { isNumberType, type TextKind, type ValueType } from './model/value-types.js';
import { DRIVERS } from './table/refclock-drivers.js';
import { type Argument, argumentForms, type DirectiveRow, type OptionRow } from './table/row.js';

const name = fc.stringMatching(/^h[a-z0-9-]{0,10}(\.[a-z]{1,8}){0,3}$/);
// Dotted IPv6 forms are left out, as the generator writes some that are not valid.
const ipV6 = fc.ipV6().filter((address) => !address.includes('.'));
const address = fc.oneof(fc.ipV4(), ipV6);
const path = fc.stringMatching(/^(\/[\w.#%;!é-]{1,8}){1,3}$/);
const withPrefix = (base, max) => fc.tuple(base, fc.nat(max)).map((parts) => parts.join('/'));

const TEXT: Record<TextKind, fc.Arbitrary<string>> = {
  host: fc.oneof(name, address),
  address,
  addressOrPath: fc.oneof(address, path),
  subnet: fc.oneof(name, address, withPrefix(fc.ipV4(), 32), withPrefix(ipV6, 128), fc.constant('10.1')),
  path,
  word: name,
  user: fc.stringMatching(/^[a-z_][a-z0-9-]{0,8}$/),
  email: name.map((host) => `root@${host}`),
  interface: fc.stringMatching(/^[a-z*][a-z0-9.]{0,14}$/),
  timezone: fc.constantFrom('right/UTC', 'right/Etc/GMT+1'),
  refid: fc.stringMatching(/^[A-Z0-9]{1,4}$/),
  mode: fc.stringMatching(/^0[0-7]{3}$/),
};

export function anyValue(type: ValueType): fc.Arbitrary<Value> {
  if (type.kind === 'choice') return fc.constantFrom(...type.choices);
  if (!isNumberType(type)) return TEXT[type.kind];
  const { min, max } = type;
  if (type.kind === 'integer') return fc.integer({ min, max });
  return fc
    .double({ min: Math.max(min, -1e30), max: Math.min(max, 1e30), noNaN: true })
    .map((value) => value + 0);
}

function anyOptions(rows: OptionRow[]): fc.Arbitrary<Directive['options']> {
  const anyEntry = ({ name: key, type, repeats }: OptionRow) => {
    const value = type ? anyValue(type) : fc.constant(true);
    return fc.tuple(fc.constant(key), repeats ? fc.array(value, { minLength: 1, maxLength: 3 }) : value);
  };
  return fc
    .shuffledSubarray(rows)
    .chain((chosen) => fc.tuple(...chosen.map(anyEntry)))
    .map(Object.fromEntries);
}

function anyArguments(form: Argument[]): fc.Arbitrary<Value[]> {
  const each = form.map(({ type, variadic }) =>
    fc.array(anyValue(type), { minLength: 1, maxLength: variadic ? 2 : 1 }),
  );
  return fc.tuple(...each).map((groups) => groups.flat());
}

const anyDriver = fc.constantFrom(...DRIVERS).chain((driver) =>
  fc.tuple(anyValue(driver.parameter), anyOptions(driver.options)).map(([parameter, options]) => {
    const suffixes = Object.entries(options).map(([key, value]) =>
      value === true ? key : `${key}=${String(value)}`,
    );
    return [driver.name, [parameter, ...suffixes].join(':')];
  }),
);

/** Any valid directive of a row. */
export function anyDirective(row: DirectiveRow): fc.Arbitrary<Directive> {
  return fc
    .tuple(
      row.name === 'refclock' ? anyDriver : fc.oneof(...argumentForms(row).map(anyArguments)),
      anyOptions(row.options ?? []),
    )
    .map(([args, options]) => ({ name: row.name, args, options }));
}
