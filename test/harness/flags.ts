/** For a script's flags: a bad one prints its cause and the help, and exits with 2. */
export function flagsOrExit<Flags>(read: () => Flags, help: string): Flags {
  try {
    return read();
  } catch (error) {
    console.error(`${(error as Error).message}\n\n${help}`);
    return process.exit(2);
  }
}
