import { type ResourceType, SECRETS } from './resource.js';

/** A call that the API server refused or, with status 0, did not answer. */
export class ApiError extends Error {
  constructor(
    readonly status: number,
    readonly reason: string,
    message: string,
  ) {
    super(message);
  }
}

/** The object has changed since it was read, or exists already. */
export class ConflictError extends ApiError {}
export class NotFoundError extends ApiError {}
export class ForbiddenError extends ApiError {}
/** The API server no longer has the history that a watch or the next page of a list needs. */
export class ExpiredError extends ApiError {}

/** A write that was never sent, because this process no longer leads. */
export class NotLeaderError extends Error {}

/** The body of a refusal. */
export interface Status {
  code?: number;
  reason?: string;
  message?: string;
  details?: { causes?: { field?: string }[] };
}

const ERROR_TYPES: Record<number, typeof ApiError> = {
  403: ForbiddenError,
  404: NotFoundError,
  409: ConflictError,
  410: ExpiredError,
};
const LONGEST_CAUSE = 600;
const RBAC_REFUSAL = /User "[^"]*" cannot \w+ resource "secrets" in API group ""( in the namespace "[^"]*")?/;

/** `action` completes "could not …". */
export function refusal(action: string, type: ResourceType, code: number, status: Status): ApiError {
  const reason = typeof status.reason === 'string' && status.reason ? status.reason : `HTTP ${code}`;
  const message = typeof status.message === 'string' && status.message ? status.message : reason;
  const cause = type.kind === SECRETS.kind ? withoutValues(reason, message, status) : message;
  const Refusal = ERROR_TYPES[code] ?? ApiError;
  return new Refusal(code, reason, `could not ${action}: ${cause.slice(0, LONGEST_CAUSE)}`);
}

/** The API server and admission webhooks quote what they refuse, up to the whole object. */
function withoutValues(reason: string, message: string, { details }: Status): string {
  const fields = details?.causes?.flatMap(({ field }) => field ?? []) ?? [];
  return RBAC_REFUSAL.exec(message)?.[0] ?? (fields.length > 0 ? `${reason} (${fields.join(', ')})` : reason);
}

/** True for a failure that any controller meets now and then, and that a retry mends. */
export function isRoutine(error: unknown): boolean {
  return error instanceof ConflictError || error instanceof NotLeaderError;
}
