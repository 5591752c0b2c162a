import { join } from 'node:path';
import { Process } from '../harness/index.ts';

export const BYTES = 'std_msgs/msg/UInt8MultiArray';

/** For `ros.topics`: large messages in each form that the bus has for them. */
export const BULK_TOPICS = {
  compact: { type: BYTES, bytes: 'base64' },
  numbers: { type: BYTES },
  floats: { type: 'std_msgs/msg/Float32MultiArray' },
  chatter: { type: 'std_msgs/msg/String' },
} as const;

/** Starts a rosbridge client that publishes and subscribes to all of them, far faster than the bus can carry. */
export function floodRosbridge(url: string): Process {
  return new Process(process.execPath, [join(import.meta.dirname, 'flooder.ts'), url]);
}
