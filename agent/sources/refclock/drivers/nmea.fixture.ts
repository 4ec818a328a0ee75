export function sentence(body) {
  let sum = 0;
  for (const character of body) sum ^= character.codePointAt(0);
  return `$${body}*${sum.toString(16).toUpperCase().padStart(2, '0')}\r\n`;
}

const PLACE = '4807.038,N,01131.000,E';

/** The four sentences for an ISO time, which may have the second 60. */
export function sentencesAt(iso, { talker = 'GP', hasFix = true } = {}) {
  const [year, month, day, ...parts] = iso.split(/[-T:Z]/);
  const [clock, status] = [parts.join(''), hasFix ? 'A' : 'V'];
  return {
    RMC: sentence(`${talker}RMC,${clock},${status},${PLACE},0.0,0.0,${day}${month}${year.slice(2)},,`),
    GGA: sentence(`${talker}GGA,${clock},${PLACE},${Number(hasFix)},08,0.9,545.4,M,46.9,M,,`),
    GLL: sentence(`${talker}GLL,${PLACE},${clock},${status}`),
    ZDA: sentence(`${talker}ZDA,${clock},${day},${month},${year},00,00`),
  };
}
