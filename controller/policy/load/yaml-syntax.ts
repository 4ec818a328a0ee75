import type { ErrorCode } from 'yaml';

interface Explanation {
  message: string;
  hint: string;
}

const QUOTE_IT = 'put the value in quotes';

const INDENTATION: Explanation = {
  message: 'this line does not fit under the one before',
  hint: 'check the indentation, and that each key has a colon and a space after it',
};

const UNCLOSED: Explanation = {
  message: 'something is missing here or just above',
  hint: 'look for an open quote or bracket, a missing comma or colon, or wrong indentation',
};

// The parser's own messages quote the text, which may be a secret.
const EXPLANATIONS: Partial<Record<ErrorCode, Explanation>> = {
  TAB_AS_INDENT: { message: 'a tab is used for indentation', hint: 'indent with spaces' },
  BAD_INDENT: { ...INDENTATION, hint: 'check the indentation, and that each bracket above is closed' },
  BLOCK_AS_IMPLICIT_KEY: { ...INDENTATION, hint: 'check the indentation, or quote a value that holds ": "' },
  MULTILINE_IMPLICIT_KEY: { message: 'a key runs over several lines', hint: INDENTATION.hint },
  BLOCK_IN_FLOW: UNCLOSED,
  MISSING_CHAR: UNCLOSED,
  BAD_DQ_ESCAPE: {
    message: 'unknown escape in double quotes',
    hint: 'double the backslash, or use single quotes',
  },
  BAD_SCALAR_START: { message: 'a value starts with a reserved character', hint: QUOTE_IT },
  BAD_ALIAS: { message: 'a value starts with "*" or "&"', hint: QUOTE_IT },
  TAG_RESOLVE_FAILED: { message: 'a value starts with "!", which marks a tag', hint: QUOTE_IT },
  NON_STRING_KEY: { message: 'a key is not plain text', hint: 'if this is a template, render it first' },
};

/** What pasting from a web page or a chat leaves in a line. */
const PASTED: [RegExp, Explanation][] = [
  [/^```/, { message: 'this is a Markdown fence', hint: 'keep only what stands between the fences' }],
  [
    /(?![ \t])\p{Zs}/u,
    { message: 'this line has a no-break or other special space', hint: 'type a plain one' },
  ],
];

/** `line` is the line of the error. */
export function explainSyntaxError(code: ErrorCode, line: string): Explanation {
  const pasted = PASTED.find(([pattern]) => pattern.test(line))?.[1];
  const { message, hint } = pasted ??
    EXPLANATIONS[code] ?? { message: 'unexpected text', hint: UNCLOSED.hint };
  return { message: `invalid YAML: ${message}`, hint };
}
