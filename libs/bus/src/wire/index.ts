export * from './outbox.ts';
export * from './packets.ts';
