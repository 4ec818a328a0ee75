import { counted, renderJson, stripControls } from '../../shared/text.js';
import {
  causesOf,
  type Diagnosis,
  diagnosisOf,
  type DoctorNote,
  EXIT_CODES,
  type Finding,
  isError,
} from './finding.js';

/** `subject` is what was examined, such as `this host`. */
export function doctorText(
  { verdict, findings }: Diagnosis,
  subject: string,
  notes: DoctorNote[] = [],
): string[] {
  const errors = findings.filter(isError).length;
  const total = `${counted(errors, 'error')} and ${counted(findings.length - errors, 'warning')}`;
  return [
    ...causesOf(findings).flatMap(({ severity, rule, sightings, remedy }) =>
      paragraph(`${severity}: ${rule}`, sightings, remedy),
    ),
    ...notes.flatMap(({ rule, message, remedy }) => paragraph(`note: ${rule}`, [message], remedy)),
    verdict === 'healthy' ? `Found nothing wrong with ${subject}.` : `Found ${total} for ${subject}.`,
  ].map(stripControls);
}

function paragraph(heading: string, sightings: string[], remedy: string): string[] {
  return [heading, ...sightings.map((sighting) => `  ${sighting}`), `  What to do: ${remedy}`, ''];
}

/** Prints the findings, and sets the exit status by them. */
export function concludeDoctor(
  findings: Finding[],
  subject: string,
  json: boolean | undefined,
  notes: DoctorNote[] = [],
): void {
  const diagnosis = diagnosisOf(findings);
  const text = json
    ? renderJson({ ...diagnosis, notes }, 2)
    : doctorText(diagnosis, subject, notes).join('\n');
  process.stdout.write(`${text}\n`);
  process.exitCode = EXIT_CODES[diagnosis.verdict];
}
