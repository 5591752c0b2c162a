import { emitKeypressEvents, type Key } from 'node:readline';
import { untilSignal } from '@swervebus/bus';

/** Resolves, with the terminal as it was, on Ctrl-C, Ctrl-D, a signal or a hang-up. */
export async function readKeys(onKey: (key: string) => void): Promise<void> {
  const { stdin } = process;
  emitKeypressEvents(stdin);
  stdin.setRawMode(true);
  const quit = new Promise<void>((resolve) => {
    stdin.on('end', resolve).on('error', () => resolve());
    stdin.on('keypress', (typed: string | undefined, { name = '', ctrl, shift }: Key) => {
      if (ctrl && (name === 'c' || name === 'd')) resolve();
      // Only keys such as the arrows go by name: Alt-I, say, must not count as I.
      else onKey(typed ?? (name.length > 1 ? `${shift ? 'shift-' : ''}${name}` : ''));
    });
  });
  await Promise.race([quit, untilSignal()]);
  stdin.removeAllListeners('keypress').setRawMode(false).pause();
}
