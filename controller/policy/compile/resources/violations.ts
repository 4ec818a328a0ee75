import type { ErrorObject } from 'ajv';
import { quote } from '../../../../agent/shared/config/model/diagnostic.js';
import type { FieldSchema } from '../../../../crds/fields.js';
import { type Kind, RESOURCE_SCHEMAS } from '../../../../crds/resources.js';
import { type Breach, either } from '../../../../crds/rules.js';
import { schemaErrors } from '../../../../crds/validator.js';
import { didYouMean, fieldFix, valueFix } from '../../model/likely-fix.js';
import type { Path } from '../../model/report.js';

/** One way in which a document departs from its schema. */
export interface Violation {
  path: Path;
  reason: 'UnknownField' | 'MissingField' | 'InvalidValue';
  message: string;
  hint?: string;
}

/** The violations of `document`, in words for its author: one for each field at most. */
export function violations(schema: FieldSchema, document: unknown, confidential = false): Violation[] {
  const errors = schemaErrors(schema, document);
  const found = new Map<string, Violation>();
  const misspeltIn = new Set(errors.filter(isNearMiss).map((error) => error.instancePath));
  for (const error of errors) {
    // A misspelt field is one fault, though it also leaves its object without the field that was meant.
    if (misspeltIn.has(error.instancePath) && ['required', 'rules'].includes(error.keyword)) continue;
    const violation = explain(error, pathOf(error.instancePath, document), { root: schema, confidential });
    const key = JSON.stringify(violation.path);
    if (!found.has(key)) found.set(key, violation);
  }
  return [...found.values()];
}

/** As `violations`. Of a Secret, neither values nor unknown keys are shown: a slip can turn one into the other. */
export function resourceViolations(kind: Kind, document: unknown): Violation[] {
  return violations(RESOURCE_SCHEMAS[kind], document, kind === 'Secret');
}

function isNearMiss({ keyword, params, parentSchema }: ErrorObject): boolean {
  if (keyword !== 'additionalProperties') return false;
  const fields = Object.keys((parentSchema as FieldSchema).properties ?? {});
  return didYouMean(String(params.additionalProperty), fields) !== undefined;
}

function pathOf(pointer: string, document: unknown): Path {
  let value = document;
  return pointer
    .split('/')
    .slice(1)
    .map((escaped) => {
      const key = escaped.replaceAll('~1', '/').replaceAll('~0', '~');
      const step = Array.isArray(value) ? Number(key) : key;
      value = (value as Record<string, unknown>)[key];
      return step;
    });
}

function explain(
  error: ErrorObject,
  path: Path,
  context: { root: FieldSchema; confidential: boolean },
): Violation {
  const schema = error.parentSchema as FieldSchema;
  if (error.keyword === 'additionalProperties') {
    const field = String(error.params.additionalProperty);
    const hint = fieldFix(field, schema, context.root);
    return { path: [...path, field], reason: 'UnknownField', message: 'unknown field', hint };
  }
  if (error.keyword === 'required') {
    const field = String(error.params.missingProperty);
    const hint = `add it, as ${expectation(schema.properties?.[field] ?? {})}`;
    return { path: [...path, field], reason: 'MissingField', message: 'is missing', hint };
  }
  if (error.keyword === 'rules') {
    const { field, message, hint } = error.params as Breach;
    return { path: field === undefined ? path : [...path, field], reason: 'InvalidValue', message, hint };
  }
  const limit = limitBroken(error, schema);
  if (context.confidential)
    return { path, reason: 'InvalidValue', message: `must be ${limit ?? expectation(schema)}` };
  const message = `must be ${limit ?? expectation(schema)}, but is ${describe(error.data)}`;
  return { path, reason: 'InvalidValue', message, hint: valueFix(error.data, schema) };
}

function limitBroken({ keyword, params }: ErrorObject, schema: FieldSchema): string | undefined {
  const limit = String(params.limit);
  const limits: Record<string, string | undefined> = {
    durationRange: `from ${schema.durationRange?.join(' to ')}`,
    maxLength: `at most ${limit} characters long`,
    minLength: 'a text that is not empty',
    maxItems: `a list of at most ${limit} items`,
    minItems: 'a list that is not empty',
  };
  return limits[keyword];
}

function expectation(schema: FieldSchema): string {
  if (schema.expected !== undefined) return schema.expected;
  if (schema.enum !== undefined) return either(schema.enum);
  const range = `from ${schema.minimum} to ${schema.maximum}`;
  const byType: Record<string, string | undefined> = {
    integer: `a whole number ${range}`,
    number: `a number ${range}`,
    boolean: 'true or false',
    array: 'a list',
    object: 'a mapping',
  };
  return byType[String(schema.type)] ?? 'a text';
}

function describe(value: unknown): string {
  if (typeof value === 'string') return quote(value);
  if (typeof value === 'number' || typeof value === 'boolean') return String(value);
  if (Array.isArray(value)) return value.length === 0 ? 'an empty list' : 'a list';
  return value === null || value === undefined ? 'empty' : 'a mapping';
}
