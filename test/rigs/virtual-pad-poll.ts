import { readSync } from 'node:fs';

/** Hands over each record that the kernel sends on a non-blocking file, until the returned function is called. */
export function pollRecords(fd: number, bytes: number, onRecord: (record: Buffer) => void): () => void {
  const record = Buffer.alloc(bytes);
  const timer = setInterval(() => {
    try {
      while (readSync(fd, record) > 0) onRecord(record);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') throw error;
    }
  }, 20);
  return () => clearInterval(timer);
}
