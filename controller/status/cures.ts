/** What status, the doctor and a resource's warnings say of mistakes that are easy to leave standing. */
export const FORCE_CURE =
  'while it is set, new sources get no trial and can move the clocks by any amount; remove it once its change has rolled out';

export const ROTATION_CURE =
  'over SSH, run "timefleet keys rotate" now and "timefleet apply" or "timefleet reconcile" at least once in each interval; elsewhere, see that the controller runs';

export function asSentence(cure: string): string {
  return `${cure.charAt(0).toUpperCase()}${cure.slice(1)}.`;
}
