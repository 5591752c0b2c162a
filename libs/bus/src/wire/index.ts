export * from './write-batcher.ts';
export * from './packets.ts';
