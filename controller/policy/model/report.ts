import type { Problem, ResourceRef } from './plan.js';

export type Path = Problem['path'];

/** A place in a resource. */
export type Field = Pick<Problem, 'resource' | 'path' | 'textLine'>;

/** `TimeSource/upstream`, as kubectl takes it. */
export function refName({ kind, name }: ResourceRef): string {
  return `${kind}/${name}`;
}

/** `spec.sources[0].server`. */
export function pathName(path: Path): string {
  return path
    .map((step, index) => {
      if (typeof step === 'number') return `[${step}]`;
      return index === 0 ? step : `.${step}`;
    })
    .join('');
}

export function fieldName({ resource, path }: Field): string {
  return `${refName(resource)} ${pathName(path)}`;
}

export function within(field: Field, ...steps: Path): Field {
  return { ...field, path: [...field.path, ...steps] };
}

/** An order that no locale changes. */
export function compareText(a: string, b: string): number {
  return Number(a > b) - Number(a < b);
}

/** Collects problems. A fault that shows on many nodes is kept once. */
export class Report {
  readonly #problems = new Map<string, Problem>();
  readonly #broken = new Set<string>();
  readonly #faulty = new Set<string>();

  error(field: Field, reason: string, message: string, hint?: string): void {
    this.add({ ...field, severity: 'error', reason, message, hint });
  }

  warn(field: Field, reason: string, message: string, hint?: string): void {
    this.add({ ...field, severity: 'warning', reason, message, hint });
  }

  add(problem: Problem): void {
    if (problem.severity === 'error') this.#faulty.add(fieldName(problem));
    const key = [fieldName(problem), problem.textLine, problem.severity, problem.reason].join(' ');
    if (!this.#problems.has(key)) this.#problems.set(key, problem);
    if (problem.severity === 'error') this.#broken.add(refName(problem.resource));
  }

  hasError(field: Field): boolean {
    return this.#faulty.has(fieldName(field));
  }

  isBroken(resource: ResourceRef): boolean {
    return this.#broken.has(refName(resource));
  }

  get problems(): Problem[] {
    return [...this.#problems].toSorted(([a], [b]) => compareText(a, b)).map(([, problem]) => problem);
  }
}
