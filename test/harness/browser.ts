import { execFileSync } from 'node:child_process';
import { chromium, type Browser } from 'playwright-core';
import { aptInstall } from './apt.ts';

/** Headless Chromium: the one in CHROMIUM, or Debian's. `wrap` can give a script that starts it somewhere else. */
export function launchBrowser(wrap = (program: string) => program): Promise<Browser> {
  if (!process.env.CHROMIUM) aptInstall('chromium', 'fonts-dejavu-core');
  const executablePath =
    process.env.CHROMIUM ?? execFileSync('which', ['chromium'], { encoding: 'utf8' }).trim();
  return chromium.launch({
    executablePath: wrap(executablePath),
    args: ['--disable-gpu', '--disable-quic', '--disable-background-networking'],
  });
}
