import { commandedNode } from '../../../agent/admin/chronyc/commanded-node.fixture.js';
import { commandSockets } from '../../../agent/platform/linux/command-sockets.js';
import { chronyPrograms } from '../../tools/chrony.js';
import { cleanUp } from '../../tools/clean-up.js';
import { run, withoutClockRights } from '../../tools/run.js';
import { tempFolder } from '../../tools/temp-folder.js';

/** Every command that chronyc has been given. */
export const given = new Set<string>();

/** The real chronyc, on a real socket, with a daemon whose clock and network are simulated. So it may steer. */
export async function startNode(config, options = {}) {
  const { chronyc, env } = await chronyPrograms();
  const socket = `${tempFolder()}/chronyd.sock`;
  const node = await commandedNode(`${config}\ncmdport 0\nbindcmdaddress ${socket}`, {
    ...options,
    sockets: commandSockets,
  });
  cleanUp(() => node.daemon.stop());

  /** Each argument is a command. Returns all that was printed. */
  async function say(...commands) {
    for (const command of commands) given.add(command);
    // A request that a busy machine answers late must not be sent, and carried out, a second time.
    const flags = ['-n', '-c', '-m', '-h', socket, 'timeout 30000'];
    const { stdout, stderr } = await run(withoutClockRights([chronyc, ...flags, ...commands]), {
      env: { ...env, TZ: 'UTC' },
    });
    return (stdout + stderr).trim();
  }
  const cell = (text) => (/^-?\d+(\.\d+)?$/.test(text) ? Number(text) : text);
  const rows = async (command) =>
    (await say(command))
      .split('\n')
      .filter(Boolean)
      .map((line) => line.split(',').map(cell));
  return {
    ...node,
    say,
    rows,
    row: async (command) => (await rows(command))[0],
    column: async (command, index) => (await rows(command)).map((row) => row[index]),
  };
}
