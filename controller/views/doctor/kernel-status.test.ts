import { expect, test } from 'vitest';
import { configFrom } from '../../../agent/shared/config/load.js';
import { A, createLab, MINUTE, servers } from '../../../agent/simulation/lab.fixture.js';
import { kernelStatusNotes } from './kernel-status.js';

test.each([
  ['rtcsync', `${servers([A])}rtcsync`, {}, []],
  ['no rtcsync', servers([A]), {}, [/without rtcsync/]],
  ['-x', `${servers([A])}rtcsync`, { steer: false }, [/only observes/]],
  ['a reference of its own', 'local\nrtcsync', {}, [/its own clock/]],
])(
  'with %s, a note is made only if the kernel calls the node unsynchronised',
  async (_, text, options, notes) => {
    const lab = createLab();
    lab.server(A);
    const node = await lab.node(text, options);
    await lab.run(2 * MINUTE);
    expect(node.tracking().synchronised).toBe(true);
    expect(node.clock.writtenStatus?.synchronised === true).toBe(notes.length === 0);
    expect(kernelStatusNotes(node.daemon.status(), configFrom(text)).map(({ message }) => message)).toEqual(
      notes.map((pattern) => expect.stringMatching(pattern)),
    );
  },
);
